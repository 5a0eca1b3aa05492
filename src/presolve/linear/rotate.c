/* Modelling layers write u^2 <= t as (t + 1, t - 1, 2u) in a second-order cone. Where t is large, all that
 * matters is the small difference of two large coordinates. So a cone in which some coordinate has the column
 * of the first but for signs, or nearly its constant, becomes a rotated one on their sum and difference,
 * which equilibration can then weigh apart. */
#include "presolve/step.h"

#include <math.h>

typedef struct {
    int64_t block_count;
    int32_t *axis; /* Each block has the coordinate that is mixed with the first, or 0. */
} Rotation;

/* The objective's entries come first. */
static int32_t find_axis_by_constants(const Entries *entries, int64_t first) {
    const Entry *head = &entries->items[first];
    const int64_t end =
        head->matrix == OBJECTIVE && head->row == 0 ? entries_matrix_end(entries, first) : first;
    for (int64_t i = first + 1; i < end; i++) {
        if (nearly_cancel(head->value, entries->items[i].value)) {
            return entries->items[i].row;
        }
    }
    return 0;
}

/* `matches` is zero, with a number for each coordinate. */
static int32_t find_axis(const Entries *entries, int64_t start, int32_t order, double *matches) {
    const int64_t end = entries_block_end(entries, start);
    for (int64_t first = start, next = start; first < end; first = next) {
        next = entries_matrix_end(entries, first);
        const double head = entries->items[first].row == 0 ? fabs(entries->items[first].value) : 0;
        for (int64_t i = first; i < next && entries->items[i].matrix != OBJECTIVE; i++) {
            matches[entries->items[i].row] += fabs(entries->items[i].value) == head ? 1 : -INFINITY;
        }
    }
    for (int32_t row = 1; row < order && matches[0] > 0; row++) {
        if (matches[row] == matches[0]) {
            return row;
        }
    }
    return find_axis_by_constants(entries, start);
}

/* The axis changes places with coordinate 1. */
static Entry swapped(Entry entry, int32_t axis) {
    entry.row = entry.column = entry.row == 1 ? axis : (entry.row == axis ? 1 : entry.row);
    return entry;
}

/* The data goes as s does, to (s0 + sk, (s0 - sk) / 2); and so x to ((x0 + xk) / 2, x0 - xk). */
static Status rotate_data(Context *context, const Rotation *rotation, Problem *problem) {
    Entries *entries = &problem->entries;
    for (int64_t i = 0, count = entries->count; i < count && context->error == OK; i++) {
        const int32_t axis = rotation->axis[entries->items[i].block];
        Entry entry = entries->items[i] = axis > 0 ? swapped(entries->items[i], axis) : entries->items[i];
        if (axis > 0 && entry.row < 2) {
            entries->items[i].row = entries->items[i].column = 0;
            entry.value *= entry.row == 0 ? 0.5 : -0.5;
            entry.row = entry.column = 1;
            entries_append(context, entries, entry);
        }
    }
    return problem_settle(context, problem);
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    const Entries *entries = &problem->entries;
    if (rules.keep_interior || !problem_has_cone(problem, CONE_SECOND_ORDER)) {
        return OK;
    }
    SCOPED(pool_release) Pool scratch = {.context = context};
    Rotation *rotation = NEW(pool, Rotation, 1);
    int32_t *axis = NEW(pool, int32_t, problem->block_count);
    const BlockRange range = entries_block_range(entries);
    const Problem own = problem_of_blocks(problem, range);
    RowValues matches;
    TRY(row_values_make(&scratch, &own, 0, &matches));
    for (int64_t first = 0; first < entries->count; first = entries_block_end(entries, first)) {
        const int32_t block = entries->items[first].block;
        if (problem->blocks[block].kind == CONE_SECOND_ORDER) {
            axis[block] = find_axis(entries, first, problem->blocks[block].order,
                                    matches.values + matches.start[block - range.first]);
        }
    }
    comm_reduce_as(context, axis, problem->block_count, MPI_INT32_T, MPI_MAX);
    *rotation = (Rotation){problem->block_count, axis};
    for (int64_t block = 0; block < problem->block_count; block++) {
        if (axis[block] > 0) {
            *self = rotation;
            TRY(stage_need_weights(pool, stage));
            double *weights = stage->units.weights.values + stage->units.weights.start[block];
            weights[0] = M_SQRT1_2; /* That makes the whole map orthogonal. */
            weights[1] = M_SQRT2;
            problem->blocks[block].kind = CONE_ROTATED;
            stage->is_reshaped = true;
        }
    }
    return *self ? rotate_data(context, rotation, problem) : OK;
}

/* Takes the first two coordinates of each rotated block out of the entries, mixes them, and puts them back.
 */
static Status mix(Context *context, const Rotation *rotation, Side side, bool is_postsolve,
                  Entries *entries) {
    SCOPED(pool_release) Pool pool = {.context = context};
    double *pairs = NEW(&pool, double, 2 * rotation->block_count);
    TRY(agree(context));
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry entry = entries->items[i];
        const int32_t axis = rotation->axis[entry.block];
        const int32_t inner_row = is_postsolve ? entry.row : swapped(entry, axis).row;
        if (axis > 0 && inner_row < 2) {
            pairs[2 * entry.block + inner_row] += entry.value;
        } else {
            entries->items[kept++] = axis > 0 ? swapped(entry, axis) : entry;
        }
    }
    entries->count = kept;
    comm_reduce(context, pairs, 2 * rotation->block_count, MPI_SUM);
    const double halves[2] = {side == PRIMAL ? 0.5 : 1, side == PRIMAL ? 1 : 0.5};
    for (int32_t block = context->rank; block < rotation->block_count; block += context->size) {
        const double *pair = pairs + 2 * (int64_t)block;
        double p = is_postsolve ? halves[1] * pair[0] : halves[0] * (pair[0] + pair[1]);
        double q = is_postsolve ? halves[0] * pair[1] : halves[1] * (pair[0] - pair[1]);
        if (is_postsolve) {
            mix_keeping_smaller(&p, &q);
        }
        const int32_t second = is_postsolve ? rotation->axis[block] : 1;
        if (p != 0) {
            entries_append(context, entries, (Entry){block, OBJECTIVE, 0, 0, .value = p});
        }
        if (q != 0) {
            entries_append(context, entries, (Entry){block, OBJECTIVE, second, second, .value = q});
        }
    }
    return agree(context);
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)judge;
    TRY(mix(context, self, PRIMAL, true, &solution->x));
    return mix(context, self, DUAL, true, &solution->s);
}

static Status forward(Context *context, const void *self, Solution *solution) {
    TRY(mix(context, self, PRIMAL, false, &solution->x));
    return mix(context, self, DUAL, false, &solution->s);
}

const PresolveStep ROTATE_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
