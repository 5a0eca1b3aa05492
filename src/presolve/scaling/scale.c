/* Divides each row of A, then c and b, by a power of two near its norm. Nothing rounds, so errors convert
 * exactly. */
#include "presolve/step.h"

typedef struct {
    Scales scales;
    int64_t own; /* rows in this rank's range */
} Division;

static Status divide(Pool *pool, Problem *problem, Scales *scales) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Constraints met;
    TRY(find_constraints_met(&scratch, problem, &met));
    double *rows = NEW(&scratch, double, met.set.count);
    TRY(measure_scales_on(pool, problem, &met, rows, scales));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        problem->entries.items[i].value /= met.of_entry[i] < 0 ? scales->s : rows[met.of_entry[i]];
    }
    for (int64_t i = 0; i < met.set.range.count; i++) {
        problem->b[i] = problem->b[i] / scales->rows[i] / scales->x;
    }
    return OK;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    (void)rules;
    Units *units = &stage->units;
    if (stage->is_scaled) {
        return OK;
    }
    const int64_t own = constraint_range(pool->context, &stage->problem).count;
    double *rows = NEW(pool, double, own);
    Division *division = *self = NEW(pool, Division, 1);
    TRY(agree(pool->context));
    const Scales *scales = &division->scales;
    division->own = own;
    TRY(divide(pool, &stage->problem, &division->scales));
    const bool is_first = !units->applied.rows;
    for (int64_t i = 0; i < own; i++) {
        rows[i] = scales->rows[i] * (is_first ? 1 : units->applied.rows[i]);
    }
    if (is_first) {
        units->given = *scales;
        units->applied.x = units->applied.s = 1;
    }
    units->applied = (Scales){rows, scales->is_used, scales->typical, .x = units->applied.x * scales->x,
                              .s = units->applied.s * scales->s};
    stage->is_scaled = true;
    return OK;
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)context;
    (void)judge;
    const Division *division = self;
    const Scales *scales = &division->scales;
    entries_scale(scales->x, &solution->x);
    entries_scale(scales->s, &solution->s);
    for (int64_t i = 0; i < division->own; i++) {
        solution->y[i] *= scales->s / scales->rows[i];
    }
    return OK;
}

static Status forward(Context *context, const void *self, Solution *solution) {
    (void)context;
    const Division *division = self;
    const Scales *scales = &division->scales;
    entries_scale(1 / scales->x, &solution->x);
    entries_scale(1 / scales->s, &solution->s);
    for (int64_t i = 0; i < division->own; i++) {
        solution->y[i] *= scales->rows[i] / scales->s;
    }
    return OK;
}

const PresolveStep SCALE_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
