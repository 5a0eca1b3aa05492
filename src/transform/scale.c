/* Divides each row of A, then c and b, by a power of two near its norm. Nothing rounds, so errors convert
 * exactly. */
#include "transform/transform.h"

static Status apply(Pool *pool, TransformRules rules, Stage *stage, void **self) {
    (void)rules;
    Problem *problem = &stage->problem;
    Units *units = &stage->units;
    if (stage->is_scaled) {
        return OK;
    }
    const Vector rows = vector_make(pool, problem->constraint_count);
    Scales *scales = *self = NEW(pool, Scales, 1);
    TRY(agree(pool->context));
    TRY(measure_scales(pool, problem, scales));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        Entry *entry = &problem->entries.items[i];
        entry->value /= entry->matrix == OBJECTIVE ? scales->s : scales->rows.values[entry->matrix - 1];
    }
    for (int64_t i = 0; i < problem->constraint_count; i++) {
        problem->b[i] = problem->b[i] / scales->rows.values[i] / scales->x;
    }
    vector_copy(scales->rows, rows);
    if (units->applied.rows.values) {
        vector_multiply(units->applied.rows, rows, rows);
        units->applied = (Scales){rows,
                                  scales->is_used,
                                  scales->typical,
                                  units->applied.x * scales->x,
                                  units->applied.s * scales->s,
                                  0,
                                  0};
    } else {
        units->given = *scales;
        units->applied = (Scales){rows, scales->is_used, scales->typical, scales->x, scales->s, 0, 0};
    }
    stage->is_scaled = true;
    return OK;
}

static Status lift(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)context;
    (void)judge;
    const Scales *scales = self;
    entries_scale(scales->x, &solution->x);
    entries_scale(scales->s, &solution->s);
    for (int64_t i = 0; i < scales->rows.length; i++) {
        solution->y[i] *= scales->s / scales->rows.values[i];
    }
    return OK;
}

static Status push(Context *context, const void *self, Solution *solution) {
    (void)context;
    const Scales *scales = self;
    entries_scale(1 / scales->x, &solution->x);
    entries_scale(1 / scales->s, &solution->s);
    for (int64_t i = 0; i < scales->rows.length; i++) {
        solution->y[i] *= scales->rows.values[i] / scales->s;
    }
    return OK;
}

const Transform SCALE_TRANSFORM = {.apply = apply, .lift = lift, .push = push};
