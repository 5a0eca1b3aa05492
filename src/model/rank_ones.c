#include "model/rank_ones.h"

#include "base/array.h"
#include "base/pool.h"

#include <math.h>

/* A smaller constraint costs little as entries. */
static const double LEAST_ENTRIES = 2e4;

/* A constraint that may have rank one. Its arrays are whole. */
typedef struct {
    Context *context;
    const Problem *problem;
    int32_t matrix;
    double count;
    int64_t first; /* This is its first row with an entry. */
    double *row;
    double *diagonal;
} Candidate;

#define EACH_ENTRY_OF(e, candidate)                                                                          \
    const Entry *e = (candidate)->problem->entries.items;                                                    \
    (e) < (candidate)->problem->entries.items + (candidate)->problem->entries.count;                         \
    (e)++

static void gather_row_and_diagonal(Candidate *candidate) {
    const int64_t n = candidate->problem->blocks->order;
    int64_t first = n;
    for (EACH_ENTRY_OF(e, candidate)) {
        first = e->matrix == candidate->matrix ? MIN(first, e->row) : first;
    }
    candidate->first = first = (int64_t)comm_min(candidate->context, (double)first);
    for (EACH_ENTRY_OF(e, candidate)) {
        if (e->matrix == candidate->matrix && e->row == first) {
            candidate->row[e->column] = e->value;
        }
        if (e->matrix == candidate->matrix && e->row == e->column) {
            candidate->diagonal[e->row] = e->value;
        }
    }
    comm_reduce(candidate->context, candidate->row, n, MPI_SUM);
    comm_reduce(candidate->context, candidate->diagonal, n, MPI_SUM);
}

static bool gives_entries_back(const Candidate *candidate, OuterProduct product) {
    bool is_same = outer_entry_count(product, candidate->problem->blocks->order) == candidate->count;
    for (EACH_ENTRY_OF(e, candidate)) {
        is_same &= e->matrix != candidate->matrix ||
                   (e->value != 0 && e->value == outer_entry(product, e->row, e->column));
    }
    return comm_all(candidate->context, is_same);
}

/* A program writes either a multiple of short numbers' products, or the rounded products of a vector's
 * numbers. The root of a rounded square is the number itself. */
static bool find_product(const Candidate *candidate, double *a, OuterProduct *product) {
    const int64_t n = candidate->problem->blocks->order;
    const double head = candidate->row[candidate->first];
    *product = (OuterProduct){head, a};
    for (int64_t i = 0; i < n; i++) {
        a[i] = candidate->row[i] / head;
    }
    if (gives_entries_back(candidate, *product)) {
        return true;
    }
    product->weight = copysign(1, head);
    for (int64_t i = 0; i < n; i++) {
        a[i] = copysign(sqrt(fabs(candidate->diagonal[i])), a[i]);
    }
    return gives_entries_back(candidate, *product);
}

/* Each position in the support's triangle has a bit. There are as many entries, so all must be set. */
static Status has_each_position(Pool *pool, const Candidate *candidate, const double *a, bool *has_each) {
    const int64_t n = candidate->problem->blocks->order;
    const int64_t words = (int64_t)candidate->count / 64 + 1;
    uint64_t *bits = NEW(pool, uint64_t, words);
    int64_t *places = NEW(pool, int64_t, n + 1);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < n; i++) {
        places[i + 1] = places[i] + (a[i] != 0);
    }
    for (EACH_ENTRY_OF(e, candidate)) {
        if (e->matrix == candidate->matrix) {
            const int64_t bit = coordinate_in_block(CONE_SYMMETRIC, places[e->row], places[e->column], 0);
            bits[bit / 64] |= UINT64_C(1) << bit % 64;
        }
    }
    comm_reduce_as(pool->context, bits, words, MPI_UINT64_T, MPI_BOR);
    int64_t set = 0;
    for (int64_t i = 0; i < words; i++) {
        set += __builtin_popcountll(bits[i]);
    }
    *has_each = (double)set == candidate->count;
    return OK;
}

static Status keep_factored(Context *context, RankOne found, Problem *problem) {
    const int64_t n = problem->blocks->order;
    Entries rest = {0};
    double *a = NULL;
    int64_t capacity = 0;
    if (reserve(context, &a, &capacity, n, sizeof *a) == OK) {
        array_copy(n, found.product.a, a);
    }
    found.product.a = a;
    problem->rank_ones[problem->rank_one_count++] = found;
    for (int64_t i = 0; i < problem->entries.count && context->error == OK; i++) {
        if (problem->entries.items[i].matrix != found.matrix) {
            entries_append(context, &rest, problem->entries.items[i]);
        }
    }
    entries_free(&problem->entries);
    problem->entries = rest;
    return agree(context);
}

static Status try_constraint(Context *context, int32_t matrix, double count, Problem *problem) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t n = problem->blocks->order;
    Candidate candidate = {context, problem, matrix, count, 0, NEW(&pool, double, n), NEW(&pool, double, n)};
    double *a = NEW(&pool, double, n);
    RankOne found = {.matrix = matrix};
    bool has_each = false;
    TRY(agree(context));
    gather_row_and_diagonal(&candidate);
    TRY(find_product(&candidate, a, &found.product) ? has_each_position(&pool, &candidate, a, &has_each)
                                                    : OK);
    return has_each ? keep_factored(context, found, problem) : OK;
}

/* The low-rank method takes only a constraint for each row, and a few more. */
Status factor_rank_ones(Context *context, Problem *problem) {
    const int64_t m = problem->constraint_count;
    if (problem->block_count != 1 || problem->blocks->kind != CONE_SYMMETRIC || m < problem->blocks->order ||
        m > problem->blocks->order + MOST_OUTER_PRODUCTS) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    double *counts = NEW(&pool, double, m + 1);
    TRY(agree(context));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        counts[problem->entries.items[i].matrix]++;
    }
    comm_reduce(context, counts, m + 1, MPI_SUM);
    for (int32_t matrix = 1, tried = 0; matrix <= m && tried < MOST_OUTER_PRODUCTS; matrix++) {
        if (counts[matrix] >= LEAST_ENTRIES) {
            tried++;
            TRY(try_constraint(context, matrix, counts[matrix], problem));
        }
    }
    return OK;
}

double slack_of_rank_ones(const Problem *problem, const double *y, int32_t row, int32_t column) {
    double sum = 0;
    for (EACH_RANK_ONE(own, problem)) {
        sum -= y[own->matrix - 1] * outer_entry(own->product, row, column);
    }
    return sum;
}

static int in_turn_by_row(const Entry *entry, const void *ranks) {
    return entry->row % *(const int *)ranks;
}

Status solution_complete_slack(Context *context, const Problem *problem, Solution *solution) {
    if (!solution->lacks_rank_ones) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    SCOPED(entries_free) Entries rest = {0};
    const int32_t n = problem->blocks->order;
    double *y = NEW(&pool, double, problem->constraint_count);
    TRY(entries_route(context, &solution->s, in_turn_by_row, &context->size, &rest));
    range_gather(context, constraint_range(context, problem), solution->y, sizeof *y, y);
    SCOPED(entries_free) Entries whole = {0};
    int64_t next = 0;
    for (int32_t row = context->rank; row < n && context->error == OK; row += context->size) {
        for (int32_t column = row; column < n; column++) {
            Entry entry = {0, OBJECTIVE, row, column, .value = slack_of_rank_ones(problem, y, row, column)};
            entry.value +=
                next < rest.count && share_position(&rest.items[next], &entry) ? rest.items[next++].value : 0;
            if (entry.value != 0) {
                entries_append(context, &whole, entry);
            }
        }
    }
    TRY(agree(context));
    entries_free(&solution->s);
    solution->s = whole;
    whole = (Entries){0};
    solution->lacks_rank_ones = false;
    return OK;
}
