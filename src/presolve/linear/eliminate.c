/* Gaussian elimination of free variables, in rounds of independent pivots. A pivot a_ij takes equation i and
 * variable j away, and gives them back exactly: x_j from that equation, and y_i from <a_j, y> = c_j.
 *
 * That makes a variable which is tied to a cone the cone's own, and removes fixed variables, and equations
 * between two. In the dual form, where the model's equations are the free columns, it does the same for y. */
#include "presolve/linear/pivots.h"
#include "presolve/step.h"

#include "base/array.h"
#include "model/block_factor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A sum below this share of its terms is 0. What rounding left of it would pose as a constraint, or as a ray.
 */
static const double CANCELLED_IN_A = 1e-13;
static const double CANCELLED_IN_CONSTANTS = 1e-10;

static const double LEAST_GAIN_OF_A_ROUND = 0.01; /* This is a share of the equations. */

enum {
    MOST_ROUNDS = 16
};

/* The `line` of an entry is the `matrix` of its pivot. All are divided by that pivot. */
typedef struct {
    Entries pivots;  /* Each has b_i as its value. */
    Entries columns; /* Each is on its pivot's rank, with c_j and without the pivot. */
    Entries rows;    /* without the pivot; on the rank of their position, and sorted by that */
} Round;

/* Arrays over the old equations are whole, and indexed as an entry's `matrix` is. */
typedef struct {
    Round rounds[MOST_ROUNDS];
    int round_count;
    Problem shape; /* its blocks alone */
    int64_t old_count;
    int64_t new_count;
    int32_t *renamed; /* 0 for an equation that is gone */
} Elimination;

typedef struct {
    double *pivots; /* An equation without one has 0. */
    double *holders;
    int64_t *start; /* Each pivot's column starts here. */
    double *change; /* This has the change of b, and then the magnitudes of its terms. */
} Workspace;

static int rank_of_position(const Entry *entry, const void *context) {
    return (int)(((int64_t)entry->block + entry->row) % ((const Context *)context)->size);
}

static int holder_of(const Entry *entry, const void *holders) {
    return (int)((const double *)holders)[entry->line];
}

/* Moves the pivots' rows and columns from the problem to the round. */
static Status take_out(Pool *pool, Problem *problem, Workspace work, Round *round) {
    Context *context = pool->context;
    Entries *entries = &problem->entries;
    const BlockRange range = entries_block_range(entries);
    const Problem own = problem_of_blocks(problem, range);
    RowMap map; /* This takes a variable to its pivot's equation, as the `block` of a place. */
    TRY(row_map_make(pool, &own, &map));
    for (const Entry *pivot = round->pivots.items; pivot < round->pivots.items + round->pivots.count;
         pivot++) {
        row_map_at(map, pivot->block - range.first, pivot->row)->block = pivot->matrix;
    }
    int64_t kept = 0;
    for (int64_t k = 0; k < entries->count; k++) {
        Entry entry = entries->items[k];
        const int32_t of_column = row_map_at(map, entry.block - range.first, entry.row)->block;
        const int32_t i = of_column > 0 ? of_column : entry.matrix;
        if (work.pivots[i] == 0) {
            entries->items[kept++] = entry;
        } else if (of_column != entry.matrix) {
            entry.line = (uint64_t)i;
            entry.value /= work.pivots[i];
            entry.matrix = of_column > 0 ? entry.matrix : OBJECTIVE;
            entries_append(context, of_column > 0 ? &round->columns : &round->rows, entry);
        }
    }
    entries->count = kept;
    return agree(context);
}

/* Subtracts the product of each pivot's column and row. The rows come to the columns. */
static Status add_products(Pool *pool, const Round *round, Workspace work, Problem *problem) {
    const Entries *columns = &round->columns;
    const Entry **grouped = NEW(pool, const Entry *, columns->count);
    SCOPED(entries_free) Entries rows = {0};
    TRY(entries_send(pool->context, &round->rows, holder_of, work.holders, &rows));
    for (int64_t k = 0; k < columns->count; k++) {
        work.start[columns->items[k].line]++;
    }
    for (int64_t i = 0; i <= problem->constraint_count; i++) {
        work.start[i + 1] += work.start[i];
    }
    for (int64_t k = columns->count - 1; k >= 0; k--) {
        grouped[--work.start[columns->items[k].line]] = &columns->items[k];
    }
    for (const Entry *entry = rows.items; entry < rows.items + rows.count; entry++) {
        for (int64_t k = work.start[entry->line]; k < work.start[entry->line + 1]; k++) {
            Entry product = *entry;
            product.matrix = grouped[k]->matrix;
            product.value *= -grouped[k]->value * work.pivots[entry->line];
            entries_append(pool->context, &problem->entries, product);
        }
    }
    return agree(pool->context);
}

/* b[OBJECTIVE] is minus the constant that the objective has gained. */
static void shift_constants(Context *context, int64_t count, Workspace work, Round *round, double *b) {
    for (Entry *pivot = round->pivots.items; pivot < round->pivots.items + round->pivots.count; pivot++) {
        pivot->value = b[pivot->matrix] / pivot->value;
    }
    for (const Entry *entry = round->columns.items; entry < round->columns.items + round->columns.count;
         entry++) {
        work.change[entry->matrix] -= entry->value * b[entry->line];
        work.change[count + entry->matrix] += fabs(entry->value * b[entry->line]);
    }
    comm_reduce(context, work.change, 2 * count, MPI_SUM);
    for (int64_t i = 0; i < count; i++) {
        const double terms = fabs(b[i]) + work.change[count + i];
        b[i] =
            work.pivots[i] != 0 ? 0 : unless_cancelled(b[i] + work.change[i], terms, CANCELLED_IN_CONSTANTS);
    }
}

static Status run_round(Context *context, Problem *problem, double *b, Round *round) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t count = problem->constraint_count + 1;
    const Workspace work = {NEW(&pool, double, count), NEW(&pool, double, count),
                            NEW(&pool, int64_t, count + 1), NEW(&pool, double, 2 * count)};
    TRY(agree(context));
    for (const Entry *pivot = round->pivots.items; pivot < round->pivots.items + round->pivots.count;
         pivot++) {
        work.pivots[pivot->matrix] = pivot->value;
        work.holders[pivot->matrix] = context->rank;
    }
    comm_reduce(context, work.pivots, count, MPI_SUM);
    comm_reduce(context, work.holders, count, MPI_SUM);
    TRY(take_out(&pool, problem, work, round));
    TRY(add_products(&pool, round, work, problem));
    shift_constants(context, count, work, round, b);
    TRY(problem_gather_blocks(context, problem));
    entries_sum_terms(&problem->entries, CANCELLED_IN_A, CANCELLED_IN_CONSTANTS);
    return entries_route(context, &round->rows, rank_of_position, context, &round->rows);
}

/* Besides the pivots', those go that have become 0 = 0. */
static Status drop_equations(Pool *pool, double *b, Problem *problem, Elimination *self) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    int32_t *renamed = self->renamed = NEW(pool, int32_t, self->old_count + 1);
    TRY(agree(context));
    for (int64_t k = 0; k < entries->count; k++) {
        renamed[entries->items[k].matrix] = entries->items[k].matrix != OBJECTIVE;
    }
    comm_reduce_as(context, renamed, self->old_count + 1, MPI_INT32_T, MPI_MAX);
    for (int64_t i = 1; i <= self->old_count; i++) {
        if (renamed[i] || b[i] != 0) {
            renamed[i] = (int32_t)++self->new_count;
            b[renamed[i]] = b[i];
        }
    }
    for (int64_t k = 0; k < entries->count; k++) {
        entries->items[k].matrix = renamed[entries->items[k].matrix];
    }
    problem->constraint_count = self->new_count;
    problem->offset = users_objective(problem, PRIMAL, -b[OBJECTIVE], -b[OBJECTIVE]);
    return range_take(context, constraint_range(context, problem), b + 1, &problem->b);
}

static void destroy(void *self) {
    Elimination *elimination = self;
    for (Round *round = elimination->rounds; round < elimination->rounds + MOST_ROUNDS; round++) {
        entries_free(&round->pivots);
        entries_free(&round->columns);
        entries_free(&round->rows);
    }
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    (void)rules;
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    if (!problem_has_cone(problem, CONE_FREE) && !problem_has_cone(problem, CONE_NONNEGATIVE)) {
        return OK;
    }
    SCOPED(pool_release) Pool scratch = {.context = context};
    Elimination *self = *state = NEW(pool, Elimination, 1);
    double *b = NEW(&scratch, double, problem->constraint_count + 1);
    TRY(agree(context));
    self->old_count = problem->constraint_count;
    range_gather(context, constraint_range(context, problem), problem->b, sizeof *b, b + 1);
    for (double left = (double)self->old_count; self->round_count < MOST_ROUNDS; self->round_count++) {
        Round *round = &self->rounds[self->round_count];
        TRY(choose_pivots(context, problem, b, &round->pivots));
        const double gain = comm_sum(context, (double)round->pivots.count);
        if (gain <= LEAST_GAIN_OF_A_ROUND * left) {
            break;
        }
        left -= gain;
        TRY(run_round(context, problem, b, round));
    }
    if (self->round_count == 0) {
        destroy(self);
        *state = NULL;
        return OK;
    }
    self->shape =
        (Problem){.block_count = problem->block_count, .blocks = NEW(pool, BlockSpec, problem->block_count)};
    TRY(agree(context));
    memcpy(self->shape.blocks, problem->blocks, (size_t)problem->block_count * sizeof *problem->blocks);
    return drop_equations(pool, b, problem, self);
}

/* Sets sums[i] to this rank's part of the i-th pivot row times x. */
static Status multiply_rows(Context *context, const Entries *rows, Entries *x, double *sums) {
    TRY(entries_route(context, x, rank_of_position, context, x));
    const Entry *at = x->items;
    for (const Entry *entry = rows->items; entry < rows->items + rows->count; entry++) {
        while (at < x->items + x->count && entry_precedes(at, entry)) {
            at++;
        }
        if (at < x->items + x->count && share_position(at, entry)) {
            sums[entry->line] += (entry->row == entry->column ? 1 : 2) * entry->value * at->value;
        }
    }
    return OK;
}

/* The same for the blocks that are factors, in all rounds. */
static Status multiply_factors(Pool *pool, const Elimination *self, const Solution *solution, double *sums) {
    bool *is_factored = NULL;
    TRY(find_factored_blocks(pool, &self->shape, solution, &is_factored));
    for (int32_t block = 0; is_factored && block < self->shape.block_count; block++) {
        SCOPED(pool_release) Pool scratch = {.context = pool->context};
        BlockFactor factor;
        TRY(is_factored[block] ? block_factor_gather(&scratch, &self->shape, solution, block, &factor) : OK);
        for (int i = 0; is_factored[block] && i < self->round_count; i++) {
            const Entries rows = entries_of_block(&self->rounds[i].rows, block);
            for (int64_t k = 0; k < rows.count; k++) {
                sums[rows.items[k].line] += block_factor_term(&factor, &rows.items[k]);
            }
        }
    }
    return OK;
}

/* y[OBJECTIVE] is minus the weight of the constants. */
static Status postsolve_round(Context *context, const Round *round, int64_t count, const double *of_factors,
                              double *y, Entries *x) {
    SCOPED(pool_release) Pool pool = {.context = context};
    double *sums = NEW(&pool, double, 2 * count); /* along rows, and then along columns */
    TRY(agree(context));
    array_copy(count, of_factors, sums);
    TRY(multiply_rows(context, &round->rows, x, sums));
    for (const Entry *entry = round->columns.items; entry < round->columns.items + round->columns.count;
         entry++) {
        sums[count + entry->line] += entry->value * y[entry->matrix];
    }
    comm_reduce(context, sums, 2 * count, MPI_SUM);
    array_add(count, -1, sums + count, y);
    for (const Entry *pivot = round->pivots.items; pivot < round->pivots.items + round->pivots.count;
         pivot++) {
        const double value = -y[OBJECTIVE] * pivot->value - sums[pivot->matrix];
        if (value != 0) {
            entries_append(context, x,
                           (Entry){pivot->block, OBJECTIVE, pivot->row, pivot->row, .value = value});
        }
    }
    return agree(context);
}

static Status postsolve(Context *context, const void *state, Judge judge, Solution *solution) {
    (void)judge;
    const Elimination *self = state;
    SCOPED(pool_release) Pool pool = {.context = context};
    double *y = NEW(&pool, double, self->old_count + 1);
    double *of_factors = NEW(&pool, double, self->old_count + 1);
    TRY(agree(context));
    TRY(multiply_factors(&pool, self, solution, of_factors));
    range_gather(context, range_of(context, self->new_count), solution->y, sizeof *y, y + 1);
    for (int64_t i = self->old_count; i > 0; i--) {
        y[i] = y[self->renamed[i]];
    }
    y[OBJECTIVE] = is_ray(solution->claim) ? 0 : -1;
    for (int i = self->round_count - 1; i >= 0; i--) {
        TRY(postsolve_round(context, &self->rounds[i], self->old_count + 1, of_factors, y, &solution->x));
    }
    return range_take(context, range_of(context, self->old_count), y + 1, &solution->y);
}

static Status forward(Context *context, const void *state, Solution *solution) {
    const Elimination *self = state;
    SCOPED(pool_release) Pool pool = {.context = context};
    double *y = NEW(&pool, double, self->old_count + 1);
    TRY(agree(context));
    range_gather(context, range_of(context, self->old_count), solution->y, sizeof *y, y + 1);
    for (int64_t i = 1; i <= self->old_count; i++) {
        y[self->renamed[i]] = y[i];
    }
    return range_take(context, range_of(context, self->new_count), y + 1, &solution->y);
}

const PresolveStep ELIMINATE_STEP = {
    .apply = apply, .postsolve = postsolve, .forward = forward, .destroy = destroy};
