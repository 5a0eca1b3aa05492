/* A sparse M whose factorisation takes milliseconds. MUMPS would spend ten times that on its many tiny
 * fronts, so every rank sums the whole of M and factors it with CHOLMOD, and a solve needs no messages. */
#include "schur/sparse_schur.h"

#include "base/array.h"
#include "linalg/sparse.h"

#include <math.h>

static const double LARGEST_FACTOR = 1.5e6; /* entries, which every rank holds */

typedef struct {
    SparseSchur schur;
    SparsePattern whole; /* the upper triangle, which CHOLMOD takes as it is */
    double *values;
    int64_t *places; /* of this rank's entries in those */
    SparseFactor *factor;
} Repeated;

static BackendCost cost(double m, Fill fill, int ranks) {
    (void)ranks;
    const BackendCost alone = cholmod_cost(m, fill);
    return (BackendCost){alone.factor, alone.solve, fill.entries < LARGEST_FACTOR ? alone.elapsed : INFINITY};
}

static Status create(SchurSetup setup, void **self) {
    return sparse_schur_create(setup, sizeof(Repeated), self);
}

/* The union of every rank's pattern, transposed. */
static Status join_patterns(Pool *scratch, Repeated *repeated) {
    Context *context = scratch->context;
    const SparseShare *share = &repeated->schur.sink.share;
    const int64_t own = share->start[share->order];
    const int64_t first = team_sum_below(context, own);
    const int64_t total = (int64_t)team_sum(context, (double)own);
    int64_t *rows = NEW(scratch, int64_t, total);
    int64_t *columns = NEW(scratch, int64_t, total);
    TRY(agree(context));
    for (int j = 0; j < share->order; j++) {
        for (int64_t k = share->start[j]; k < share->start[j + 1]; k++) {
            rows[first + k] = j;
            columns[first + k] = share->rows[k];
        }
    }
    team_reduce_as(context, rows, total, MPI_INT64_T, MPI_SUM);
    team_reduce_as(context, columns, total, MPI_INT64_T, MPI_SUM);
    return sparse_pattern_of(&repeated->schur.pool, share->order, total, rows, columns, &repeated->whole);
}

static Status find_places(Pool *scratch, Repeated *repeated) {
    const SparseShare *share = &repeated->schur.sink.share;
    const SparsePattern *whole = &repeated->whole;
    int64_t *passed = NEW(scratch, int64_t, share->order); /* entries of each column */
    repeated->places = NEW(&repeated->schur.pool, int64_t, share->start[share->order]);
    repeated->values = NEW(&repeated->schur.pool, double, whole->start[share->order]);
    TRY(scratch->context->error);
    for (int j = 0; j < share->order; j++) {
        for (int64_t k = share->start[j]; k < share->start[j + 1]; k++) {
            const int column = share->rows[k];
            while (whole->index[whole->start[column] + passed[column]] != j) {
                passed[column]++;
            }
            repeated->places[k] = whole->start[column] + passed[column];
        }
    }
    return OK;
}

static Status analyse_whole(Repeated *repeated) {
    Context *context = repeated->schur.pool.context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    if (join_patterns(&scratch, repeated) == OK && find_places(&scratch, repeated) == OK) {
        repeated->factor = sparse_factor_create(context, repeated->whole, ORDER_AS_GIVEN);
    }
    return agree(context);
}

static bool factor(void *self, FactorRequest request) {
    Repeated *repeated = self;
    Context *context = repeated->schur.pool.context;
    if (!sparse_schur_form(&repeated->schur, request.shift) ||
        (!repeated->factor && analyse_whole(repeated) != OK)) {
        return false;
    }
    const SparseShare *share = &repeated->schur.sink.share;
    const int64_t count = repeated->whole.start[share->order];
    array_zero(count, repeated->values);
    for (int64_t k = 0; k < share->start[share->order]; k++) {
        repeated->values[repeated->places[k]] = share->values[k];
    }
    team_reduce(context, repeated->values, count, MPI_SUM);
    const int64_t negative_pivots = sparse_factor_run(repeated->factor, repeated->values);
    return agree(context) == OK && negative_pivots == repeated->schur.setup.structure->negative_pivots;
}

static void solve(void *self, Vector x) {
    const Repeated *repeated = self;
    const SparseSchur *schur = &repeated->schur;
    enter_schur_order(schur->setup, schur->scales, x, schur->vector);
    sparse_solve(repeated->factor, schur->vector);
    leave_schur_order(schur->setup, schur->scales, schur->vector, x);
}

static void destroy(void *self) {
    Repeated *repeated = self;
    if (repeated) {
        sparse_factor_destroy(repeated->factor);
        sparse_schur_destroy(&repeated->schur);
    }
}

const Backend CHOLMOD_BACKEND = {
    .name = "CHOLMOD",
    .is_sparse = true,
    .rows = SET_WHOLE,
    .wishes = 1 << SCHUR_AUTO | 1 << SCHUR_SPARSE,
    .cost = cost,
    .bytes = sparse_schur_bytes,
    .create = create,
    .factor = factor,
    .solve = solve,
    .destroy = destroy,
};
