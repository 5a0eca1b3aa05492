#include "presolve/symmetry/pattern.h"

#include "base/forest.h"
#include "model/scales.h"
#include "presolve/linear/opposites.h"

#include <math.h>

/* A number of b or c is negligible below the first share of their size, if it can also move the objective by
 * no more than the second. */
static const double ROUNDING = 1e-13;
static const double MOST_EFFECT = 1e-9;

/* Only a number of b below this share of the largest is worth a search. */
static const double MAY_BE_ROUNDING = 1e-9;

/* A chain in a bad order may take a sweep for each link, and is then left as it is. */
static const int MOST_SWEEPS = 50;

/* Fewer empty constraints than these two together cost nothing worth a step. */
static const double LEAST_EMPTY_COUNT = 10;
static const double LEAST_EMPTY_SHARE = 0.01;

/* On this rank's blocks. */
typedef struct {
    Context *context;
    const Problem *problem;
    int32_t first_block;
    RowMap rows;
    Constraints met;
    double *b; /* These two run over the constraints that are met. */
    uint64_t *is_live;
    double negligible_c;

    bool *is_lone;    /* The row is a nonnegative scalar, perhaps on a matrix's diagonal. */
    int32_t *parents; /* Each row has a node, and one for i times it. They are unused outside the pattern. */
    int64_t waiting_count;
    int64_t *waiting; /* The parts of constraints that have not joined start at these entries. */
} Closure;

static int64_t row_of(const Closure *closure, int32_t block, int32_t row) {
    return row_map_index(closure->rows, block - closure->first_block, row);
}

typedef struct {
    int32_t from;
    int32_t to;
    bool is_hermitian;
} Link;

static Link link_of(const Closure *closure, const Entry *entry) {
    const bool is_hermitian = closure->problem->blocks[entry->block].kind == CONE_HERMITIAN;
    return (Link){(int32_t)(2 * row_of(closure, entry->block, entry->row)),
                  (int32_t)(2 * row_of(closure, entry->block, entry->column) + (is_hermitian && entry->part)),
                  is_hermitian};
}

static bool meets(const Closure *closure, const Entry *entry) {
    const Link link = link_of(closure, entry);
    int32_t *parents = closure->parents;
    return parents[link.from] != UNUSED && parents[link.to] != UNUSED &&
           root_of(parents, link.from) == root_of(parents, link.to);
}

static void take_in(const Closure *closure, const Entry *entry) {
    const Link link = link_of(closure, entry);
    join(closure->parents, link.from, link.to);
    if (link.is_hermitian) {
        join(closure->parents, link.from ^ 1, link.to ^ 1);
    }
}

/* A row that cannot change its sign is in the pattern from the start. That keeps the central path there. */
static void plant_rows(const Closure *closure) {
    const Entries *entries = &closure->problem->entries;
    for (int32_t block = 0; block < closure->rows.block_count; block++) {
        const BlockSpec spec = closure->problem->blocks[closure->first_block + block];
        const int32_t heads = spec.kind == CONE_SECOND_ORDER ? 1 : (spec.kind == CONE_ROTATED ? 2 : 0);
        for (int64_t row = 0, at = closure->rows.start[block]; row < spec.order; row++, at++) {
            closure->is_lone[at] = spec.kind == CONE_NONNEGATIVE || traits_of(spec.kind)->is_matrix;
            closure->parents[2 * at] = row < heads ? (int32_t)(2 * at) : UNUSED;
            closure->parents[2 * at + 1] = UNUSED;
        }
    }
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        for (int end = 0; end < 2 && entry->row != entry->column; end++) {
            const int32_t row = end == 0 ? entry->row : entry->column;
            if (closure->is_lone[row_of(closure, entry->block, row)]) {
                closure->is_lone[row_of(closure, entry->block, row)] = false;
                take_in(closure, &(Entry){.block = entry->block, .row = row, .column = row});
            }
        }
    }
}

/* A lone scalar with a positive cost is 0 unless a live constraint needs it. */
static bool is_slack_cost(const Closure *closure, const Entry *entry) {
    return entry->matrix == OBJECTIVE && entry->value > 0 &&
           closure->is_lone[row_of(closure, entry->block, entry->row)];
}

static void plant_data(Closure *closure) {
    const Entries *entries = &closure->problem->entries;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        if (entries->items[first].matrix != OBJECTIVE) {
            closure->waiting[closure->waiting_count++] = first;
            continue;
        }
        for (const Entry *entry = entries->items + first; entry < entries->items + end; entry++) {
            if (fabs(entry->value) > closure->negligible_c && !is_slack_cost(closure, entry)) {
                take_in(closure, entry);
            }
        }
    }
}

static Status start_closure(Pool *pool, bool may_round, const Problem *problem, Closure *closure) {
    const BlockRange range = entries_block_range(&problem->entries);
    const Problem own = problem_of_blocks(problem, range);
    *closure = (Closure){pool->context, problem, .first_block = range.first};
    TRY(row_map_make(pool, &own, &closure->rows));
    TRY(find_constraints_met(pool, problem, &closure->met));
    const int64_t count = closure->met.set.count;
    double *norms = NEW(pool, double, count);
    closure->is_live = NEW(pool, uint64_t, count);
    closure->is_lone = NEW(pool, bool, closure->rows.start[range.count]);
    closure->parents = NEW(pool, int32_t, 2 * closure->rows.start[range.count]);
    closure->waiting = NEW(pool, int64_t, problem->entries.count);
    Scales scales;
    TRY(constraints_take(pool, &closure->met, problem->b, &closure->b));
    TRY(measure_scales_on(pool, problem, &closure->met, norms, &scales));
    const double share = may_round ? fmin(ROUNDING, MOST_EFFECT / scales.x / scales.s) : 0;
    closure->negligible_c = share * scales.s;
    for (int64_t i = 0; i < count; i++) {
        closure->is_live[i] = fabs(closure->b[i]) > share * scales.x * norms[i];
    }
    plant_rows(closure);
    plant_data(closure);
    return OK;
}

/* Returns whether the part of a constraint that starts at this entry has joined. */
static bool try_to_join(const Closure *closure, int64_t first) {
    const Entries *entries = &closure->problem->entries;
    const Entry *end = entries->items + entries_matrix_end(entries, first);
    uint64_t *is_live = &closure->is_live[closure->met.of_entry[first]];
    for (const Entry *entry = entries->items + first; entry < end && !*is_live; entry++) {
        *is_live = meets(closure, entry);
    }
    for (const Entry *entry = entries->items + first; entry < end && *is_live; entry++) {
        take_in(closure, entry);
    }
    return *is_live;
}

/* Returns whether any has joined. The next sweep goes the other way. */
static bool sweep(Closure *closure) {
    const int64_t count = closure->waiting_count;
    int64_t *waiting = closure->waiting;
    int64_t kept = 0;
    for (int64_t k = 0; k < count; k++) {
        waiting[kept] = waiting[k];
        kept += !try_to_join(closure, waiting[k]);
    }
    for (int64_t k = 0; k < kept / 2; k++) {
        const int64_t first = waiting[k];
        waiting[k] = waiting[kept - 1 - k];
        waiting[kept - 1 - k] = first;
    }
    closure->waiting_count = kept;
    return kept < count;
}

/* False if it has not settled. A chain crosses from one rank to the next in each sweep. */
static bool close_pattern(Closure *closure) {
    for (int64_t sweeps = 0; sweeps < MOST_SWEEPS + 2 * (int64_t)closure->context->size; sweeps++) {
        if (comm_all(closure->context, !sweep(closure))) {
            return true;
        }
        index_set_combine(&closure->met.set, COMBINE_OR, closure->is_live);
    }
    return false;
}

static bool is_idle_scalar(const Closure *closure, const Entry *entry) {
    return closure->is_lone[row_of(closure, entry->block, entry->row)] && !meets(closure, entry);
}

/* The cost is in the key, in a few digits, and comes before the rest of its column. */
static Status gather_idle_scalars(const Closure *closure, Delivery *gathered) {
    SCOPED(pool_release) Pool pool = {.context = closure->context};
    const Entries *entries = &closure->problem->entries;
    const int64_t rows = closure->rows.start[closure->rows.block_count];
    uint64_t *hashes = NEW(&pool, uint64_t, 2 * rows);
    int32_t *costs = NEW(&pool, int32_t, rows);
    TRY(agree(pool.context));
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        const int64_t row = row_of(closure, entry->block, entry->row);
        if (!is_idle_scalar(closure, entry)) {
            continue;
        }
        if (entry->matrix != OBJECTIVE) {
            hash_column_entry((int64_t)costs[row] << 32 | entry->matrix, entry->value, hashes + 2 * row);
        } else if (entry->value > closure->negligible_c) {
            costs[row] = (int32_t)(1e5 * (log2(entry->value) + 2000));
        }
    }
    return gather_columns(pool.context, closure->rows, closure->first_block, hashes, gathered);
}

/* Two opposite scalars with one cost are an equation on y, perhaps with some slack, and a change of sign
 * exchanges them. Any other is an inequality, on whose boundary y = 0 may lie. */
static Status take_in_inequalities(const Closure *closure) {
    Context *context = closure->context;
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(delivery_free) Delivery gathered = {0};
    RowValues is_paired;
    TRY(gather_idle_scalars(closure, &gathered));
    TRY(row_values_make(&pool, closure->problem, 0, &is_paired));
    const Column *columns = gathered.items;
    for (int64_t first = 0, end = 0; first < gathered.count; first = end) {
        while (end < gathered.count && share_hash(&columns[first], &columns[end])) {
            end++;
        }
        for (int64_t k = first; k < end && are_opposite(&columns[first], &columns[end - 1]); k++) {
            is_paired.values[is_paired.start[columns[k].place.block] + columns[k].place.row] = 1;
        }
    }
    comm_reduce(context, is_paired.values, is_paired.count, MPI_MAX);
    const Entries *entries = &closure->problem->entries;
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        if (is_idle_scalar(closure, entry) &&
            is_paired.values[is_paired.start[entry->block] + entry->row] == 0) {
            take_in(closure, entry);
        }
    }
    return OK;
}

/* Whether the entry lies in a part of a Hermitian block that phases make real. */
static bool is_in_real_part(const Closure *closure, const Entry *entry) {
    const Link link = link_of(closure, entry);
    return link.is_hermitian && entry->row != entry->column &&
           root_of(closure->parents, link.from) != root_of(closure->parents, link.from + 1);
}

static bool gains(const Closure *closure) {
    const Entries *entries = &closure->problem->entries;
    bool found = closure->waiting_count > 0;
    for (int64_t k = 0; k < entries->count && !found; k++) {
        found = is_in_real_part(closure, &entries->items[k]);
    }
    return !comm_all(closure->context, !found);
}

static RowFate fate_of(const Closure *closure, int32_t block, int32_t row) {
    const int32_t node = (int32_t)(2 * row_of(closure, block, row));
    int32_t *parents = closure->parents;
    if (parents[node] == UNUSED) {
        return ROW_DEAD;
    }
    return parents[node + 1] != UNUSED && root_of(parents, node) > root_of(parents, node + 1) ? ROW_TURNED
                                                                                              : ROW_PLAIN;
}

static Status restrict_entries(Pool *pool, const Closure *closure, Problem *problem, Pattern *pattern) {
    Context *context = closure->context;
    Entries *entries = &problem->entries;
    TRY(row_values_make(pool, problem, ROW_PLAIN, &pattern->fates));
    int64_t kept = 0;
    for (int64_t k = 0; k < entries->count; k++) {
        const Entry entry = entries->items[k];
        double *fates = pattern->fates.values + pattern->fates.start[entry.block];
        fates[entry.row] = fate_of(closure, entry.block, entry.row);
        fates[entry.column] = fate_of(closure, entry.block, entry.column);
        if (meets(closure, &entry)) {
            entries->items[kept++] = entry;
        } else if (entry.matrix != OBJECTIVE) {
            pattern->is_dead[entry.matrix - 1] = true;
            pattern->is_rounded[PRIMAL] |= closure->b[closure->met.of_entry[k]] != 0;
        } else if (is_slack_cost(closure, &entry)) {
            entries_append(context, &pattern->dead_costs, entry);
        } else {
            pattern->is_rounded[DUAL] = true;
        }
    }
    entries->count = kept;
    comm_reduce_flags(context, true, pattern->is_dead, problem->constraint_count);
    comm_reduce_flags(context, true, pattern->is_rounded, COUNT_OF(pattern->is_rounded));
    comm_reduce(context, pattern->fates.values, pattern->fates.count, MPI_MAX);
    return agree(context);
}

static bool has_zero_in_b(Context *context, const Problem *problem) {
    double extremes[2] = {0, -INFINITY}; /* The second is minus the least. */
    for (int64_t i = 0; i < constraint_range(context, problem).count; i++) {
        extremes[0] = fmax(extremes[0], fabs(problem->b[i]));
        extremes[1] = fmax(extremes[1], -fabs(problem->b[i]));
    }
    comm_reduce(context, extremes, 2, MPI_MAX);
    return -extremes[1] <= MAY_BE_ROUNDING * extremes[0];
}

/* Marks the constraints that say 0 = 0, and returns whether they are enough to matter. A face leaves many. */
static bool mark_empty(Context *context, const Problem *problem, bool *marks) {
    const Range range = constraint_range(context, problem);
    for (int64_t i = 0; i < range.count; i++) {
        marks[range.first + i] = problem->b[i] != 0;
    }
    mark_used_constraints(context, problem, marks);
    double count = 0;
    for (int64_t i = 0; i < range.total; i++) {
        marks[i] = !marks[i];
        count += marks[i];
    }
    return count >= LEAST_EMPTY_COUNT + LEAST_EMPTY_SHARE * (double)range.total;
}

/* Most problems gain nothing even if every scalar is taken for one of a pair, which spares the search. */
Status keep_to_pattern(Pool *pool, bool may_round, Problem *problem, Pattern *pattern) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Closure closure;
    *pattern = (Pattern){0};
    if (!problem_has_cone(problem, CONE_HERMITIAN) && !has_zero_in_b(pool->context, problem)) {
        return OK;
    }
    bool *is_dead = NEW(pool, bool, problem->constraint_count);
    TRY(start_closure(&scratch, may_round, problem, &closure));
    const bool has_empty = mark_empty(pool->context, problem, is_dead);
    if (!close_pattern(&closure) || !(has_empty || gains(&closure))) {
        return OK;
    }
    TRY(take_in_inequalities(&closure));
    pattern->is_dead = close_pattern(&closure) && (has_empty || gains(&closure)) ? is_dead : NULL;
    return pattern->is_dead ? restrict_entries(pool, &closure, problem, pattern) : OK;
}
