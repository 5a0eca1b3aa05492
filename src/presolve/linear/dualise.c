/* Exchanges the sides. Each coordinate of x becomes a number of y, which s repeats if it is in a cone; and
 * each equation becomes a free variable, minus its old multiplier. Elimination then removes those that had a
 * slack. */
#include "presolve/step.h"

#include "base/array.h"
#include "model/block_factor.h"

#include <string.h>

typedef struct {
    Problem old;    /* without b or entries */
    int64_t *first; /* Each old block's coordinates start here. The total comes last. */
} Exchange;

static int64_t coordinate_of(const Exchange *self, const Entry *entry) {
    return self->first[entry->block] +
           coordinate_in_block(self->old.blocks[entry->block].kind, entry->row, entry->column, entry->part);
}

static Entry free_entry(const Exchange *self, int64_t equation, int64_t matrix, double value) {
    const int32_t row = (int32_t)(equation % SLICE_LENGTH);
    return (Entry){(int32_t)(self->old.block_count + equation / SLICE_LENGTH), (int32_t)matrix, row, row,
                   .value = value};
}

/* Each rank makes those of its range of the new equations. */
static void tie_cones(Context *context, const Exchange *self, Entries *entries) {
    const Range range = range_of(context, self->first[self->old.block_count]);
    for (int32_t block = 0; block < self->old.block_count; block++) {
        const BlockSpec spec = self->old.blocks[block];
        const ConeTraits *traits = traits_of(spec.kind);
        const bool has_some = spec.kind != CONE_FREE && self->first[block] < range.first + range.count &&
                              self->first[block + 1] > range.first;
        for (Entry tie = {block, 0, 0, 0, .value = -1}; has_some && tie.column < spec.order;
             next_position(traits, &tie)) {
            tie.matrix = (int32_t)(1 + coordinate_of(self, &tie));
            if (tie.matrix > range.first && tie.matrix <= range.first + range.count) {
                entries_append(context, entries, tie);
            }
        }
    }
}

static Status transpose(Context *context, const Exchange *self, Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Range old = constraint_range(context, problem);
    Entries *entries = &problem->entries;
    problem->constraint_count = self->first[self->old.block_count];
    double *b = NEW(&pool, double, problem->constraint_count);
    TRY(agree(context));
    int64_t kept = 0;
    for (int64_t k = 0; k < entries->count; k++) {
        const Entry entry = entries->items[k];
        const double value = entry.row == entry.column ? entry.value : 2 * entry.value;
        if (entry.matrix == OBJECTIVE) {
            b[coordinate_of(self, &entry)] = -value;
        } else {
            entries->items[kept++] =
                free_entry(self, entry.matrix - 1, 1 + coordinate_of(self, &entry), value);
        }
    }
    entries->count = kept;
    for (int64_t i = 0; i < old.count; i++) {
        entries_append(context, entries, free_entry(self, old.first + i, OBJECTIVE, problem->b[i]));
    }
    tie_cones(context, self, entries);
    comm_reduce(context, b, problem->constraint_count, MPI_SUM);
    return range_take(context, constraint_range(context, problem), b, &problem->b);
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    (void)rules;
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    const int64_t count = problem->block_count;
    const int64_t equations = problem->constraint_count;
    Exchange *self = *state = NEW(pool, Exchange, 1);
    const Exchange made = {{equations, NULL, count, .blocks = NEW(pool, BlockSpec, count)},
                           NEW(pool, int64_t, count + 1)};
    int64_t capacity = count;
    reserve(context, &problem->blocks, &capacity, count + equations / SLICE_LENGTH + 1, sizeof(BlockSpec));
    TRY(agree(context));
    *self = made;
    for (int64_t block = 0; block < count; block++) {
        self->old.blocks[block] = problem->blocks[block];
        self->first[block + 1] = self->first[block] + dimension_of(problem->blocks[block]);
    }
    for (int64_t i = 0; i < equations; i += SLICE_LENGTH) {
        problem->blocks[problem->block_count++] =
            (BlockSpec){CONE_FREE, (int32_t)MIN(SLICE_LENGTH, equations - i), false};
    }
    problem->swapped = !problem->swapped;
    stage->facts.is_dualised = !stage->facts.is_dualised;
    TRY(transpose(context, self, problem));
    return problem_settle(context, problem);
}

static void exchange_sides(Solution *solution) {
    const Entries x = solution->x;
    solution->x = solution->s;
    solution->s = x;
    if (is_ray(solution->claim)) {
        solution->claim = solution->claim == CLAIM_PRIMAL_RAY ? CLAIM_DUAL_RAY : CLAIM_PRIMAL_RAY;
    }
}

static Status postsolve(Context *context, const void *state, Judge judge, Solution *solution) {
    (void)judge;
    const Exchange *self = state;
    const Problem *old = &self->old;
    SCOPED(pool_release) Pool pool = {.context = context};
    double *coordinates = NEW(&pool, double, self->first[old->block_count]);
    double *y = NEW(&pool, double, old->constraint_count);
    TRY(solution_expand(context, old, solution));
    TRY(agree(context));
    range_gather(context, range_of(context, self->first[old->block_count]), solution->y, sizeof *y,
                 coordinates);
    for (const Entry *entry = solution->x.items; entry < solution->x.items + solution->x.count; entry++) {
        if (entry->block >= old->block_count) {
            y[(entry->block - old->block_count) * SLICE_LENGTH + entry->row] = -entry->value;
        }
    }
    comm_reduce(context, y, old->constraint_count, MPI_SUM);
    exchange_sides(solution);
    solution_trim(old, solution);
    for (int32_t block = context->rank; block < old->block_count; block += context->size) {
        for (int32_t row = 0; old->blocks[block].kind == CONE_FREE && row < old->blocks[block].order; row++) {
            const double value = coordinates[self->first[block] + row];
            if (value != 0) {
                entries_append(context, &solution->x, (Entry){block, OBJECTIVE, row, row, .value = value});
            }
        }
    }
    return range_take(context, constraint_range(context, old), y, &solution->y);
}

static Status forward(Context *context, const void *state, Solution *solution) {
    const Exchange *self = state;
    const int64_t count = self->first[self->old.block_count];
    const Range range = constraint_range(context, &self->old);
    SCOPED(pool_release) Pool pool = {.context = context};
    double *coordinates = NEW(&pool, double, count);
    TRY(solution_expand(context, &self->old, solution));
    TRY(agree(context));
    for (const Entry *entry = solution->x.items; entry < solution->x.items + solution->x.count; entry++) {
        coordinates[coordinate_of(self, entry)] += entry->value;
    }
    comm_reduce(context, coordinates, count, MPI_SUM);
    exchange_sides(solution);
    solution_trim(&self->old, solution);
    for (int64_t i = 0; i < range.count; i++) {
        entries_append(context, &solution->x, free_entry(self, range.first + i, OBJECTIVE, -solution->y[i]));
    }
    return range_take(context, range_of(context, count), coordinates, &solution->y);
}

const PresolveStep DUALISE_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
