/* Modelling layers write a Hermitian R + iI as the real [R -I; I R]. If all the data of a block has that
 * shape, so has s, and x may be averaged to it; the block is then a Hermitian one of half the order. The
 * other step here goes the opposite way. */
#include "presolve/step.h"

#include <math.h>
#include <stdlib.h>

static const double MOST_DIFFERENCE = 1e-14; /* between the two copies of a number, over its size */

typedef struct {
    int32_t *halves; /* A doubled block has half its order here, and another has 0. */
} Doubles;

/* The other copy of an entry of the real matrix. */
static Entry twin_of(Entry entry, int32_t half) {
    if (entry.row < half && entry.column >= half) {
        return (Entry){entry.block, entry.matrix, entry.column - half, entry.row + half,
                       .value = -entry.value};
    }
    const int32_t move = entry.row < half ? half : -half;
    return (Entry){entry.block, entry.matrix, entry.row + move, entry.column + move, .value = entry.value};
}

static int by_position(const void *a, const void *b) {
    return entry_precedes(b, a) - entry_precedes(a, b);
}

static bool is_doubled(BlockSpec spec, const Entry *entries, int64_t count) {
    bool has_twins = spec.kind == CONE_SYMMETRIC && spec.order % 2 == 0 && spec.order > 2;
    for (int64_t k = 0; k < count && has_twins; k++) {
        const Entry twin = twin_of(entries[k], spec.order / 2);
        const Entry *found = bsearch(&twin, entries, (size_t)count, sizeof twin, by_position);
        has_twins = found && fabs(found->value - twin.value) <= MOST_DIFFERENCE * fabs(twin.value);
    }
    return has_twins;
}

/* Makes each copy a term of the Hermitian entry, with this weight. The caller sums them. */
static void fold(const Doubles *self, double weight, Entries *entries) {
    for (Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        const int32_t half = self->halves[entry->block];
        if (half > 0) {
            const int32_t p = entry->row % half;
            const int32_t q = entry->column % half;
            const bool is_imaginary = entry->row < half && entry->column >= half;
            const double sign = is_imaginary ? (p > q) - (p < q) : 1;
            *entry = (Entry){
                entry->block,        entry->matrix, MIN(p, q), MAX(p, q), sign * weight * entry->value,
                .part = is_imaginary};
        }
    }
}

static Status unfold(Context *context, const Doubles *self, double weight, Entries *entries) {
    for (int64_t k = 0, count = entries->count; k < count; k++) {
        Entry *entry = &entries->items[k];
        const int32_t half = self->halves[entry->block];
        if (half > 0) {
            entry->column += entry->part ? half : 0;
            entry->value *= entry->part ? -weight : weight;
            entry->part = 0;
            TRY(entries_append(context, entries, twin_of(*entry, half)));
        }
    }
    return OK;
}

/* With R = P + iQ, that of the real matrix is [P -Q; Q P] / sqrt(2), whose columns alternate here. */
static Status unfold_factor(Context *context, const Doubles *self, Entries *factor) {
    for (int64_t k = 0, count = factor->count; k < count; k++) {
        const Entry given = factor->items[k];
        const int32_t half = self->halves[given.block];
        const int32_t part = (int32_t)given.part;
        const double value = M_SQRT1_2 * given.value;
        if (half > 0) {
            factor->items[k] =
                (Entry){given.block, OBJECTIVE, given.row + part * half, 2 * given.column, .value = value};
            TRY(entries_append(context, factor,
                               (Entry){given.block, OBJECTIVE, given.row + (1 - part) * half,
                                       2 * given.column + 1, .value = part ? -value : value}));
        }
    }
    return OK;
}

/* [P; Q] becomes P + iQ. */
static void fold_factor(const Doubles *self, Entries *factor) {
    for (Entry *entry = factor->items; entry < factor->items + factor->count; entry++) {
        const int32_t half = self->halves[entry->block];
        if (half > 0) {
            entry->part = entry->row >= half;
            entry->row %= half;
        }
    }
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    (void)rules;
    Context *context = pool->context;
    Problem *problem = &stage->problem;
    const Entries *entries = &problem->entries;
    Doubles *self = NEW(pool, Doubles, 1);
    int32_t *halves = NEW(pool, int32_t, problem->block_count);
    TRY(agree(context));
    bool found = false;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const int32_t block = entries->items[first].block;
        end = entries_block_end(entries, first);
        if (is_doubled(problem->blocks[block], entries->items + first, end - first)) {
            halves[block] = problem->blocks[block].order / 2;
            found = true;
        }
    }
    if (comm_all(context, !found)) {
        return OK;
    }
    comm_reduce_as(context, halves, problem->block_count, MPI_INT32_T, MPI_MAX);
    for (int64_t block = 0; block < problem->block_count; block++) {
        problem->blocks[block] =
            halves[block] > 0 ? (BlockSpec){CONE_HERMITIAN, halves[block], false} : problem->blocks[block];
    }
    self->halves = halves;
    *state = self;
    fold(self, 0.5, &problem->entries);
    return problem_settle(context, problem);
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)judge;
    unfold(context, self, 0.5, &solution->x);
    unfold(context, self, 1, &solution->s);
    unfold_factor(context, self, &solution->factor);
    return agree(context);
}

static int rank_of_row(const Entry *entry, const void *context) {
    return entry->row % ((const Context *)context)->size;
}

static Status forward(Context *context, const void *self, Solution *solution) {
    Entries *sides[] = {&solution->x, &solution->s};
    fold_factor(self, &solution->factor);
    for (Side side = PRIMAL; side <= DUAL; side++) {
        fold(self, side == PRIMAL ? 1 : 0.5, sides[side]);
        TRY(entries_route(context, sides[side], rank_of_row, context, sides[side]));
        entries_merge(sides[side], false);
    }
    return OK;
}

const PresolveStep UNDOUBLE_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};

static Status apply_doubling(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    (void)rules;
    Problem *problem = &stage->problem;
    Doubles *self = *state = NEW(pool, Doubles, 1);
    int32_t *halves = NEW(pool, int32_t, problem->block_count);
    TRY(agree(pool->context));
    self->halves = halves;
    for (int64_t block = 0; block < problem->block_count; block++) {
        if (problem->blocks[block].kind == CONE_HERMITIAN) {
            halves[block] = problem->blocks[block].order;
            problem->blocks[block] = (BlockSpec){CONE_SYMMETRIC, 2 * halves[block], false};
        }
    }
    unfold(pool->context, self, 1, &problem->entries);
    return problem_settle(pool->context, problem);
}

static Status postsolve_doubling(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)judge;
    return forward(context, self, solution);
}

static Status forward_doubling(Context *context, const void *self, Solution *solution) {
    return postsolve(context, self, (Judge){0}, solution);
}

const PresolveStep DOUBLE_STEP = {
    .apply = apply_doubling, .postsolve = postsolve_doubling, .forward = forward_doubling};
