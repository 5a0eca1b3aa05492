/* A sparse M whose factorisation is too short to share. MUMPS would spend several times as long on its many
 * tiny fronts, so the first rank factors the whole of M. */
#include "schur/backend/sparse_schur.h"

#include "base/array.h"
#include "linalg/sparse/sparse.h"

/* Each entry of the factor takes so many bytes: for itself, and for the copies of M that every rank
 * sums. */
static const double BYTES_OF_FACTOR = 12;
static const double BYTES_OF_COPIES = 16;
static const double BYTES_PER_ROW = 250;

typedef struct {
    SparseSchur schur;
    SparsePattern whole; /* the lower triangle */
    double *values;
    int64_t *places;      /* This rank's entries stand here in the values. */
    SparseFactor *factor; /* Only rank 0 has it. */
    bool is_analysed;
} Central;

static BackendCost cost(double m, Fill fill, int ranks) {
    (void)ranks;
    return supernodal_cost(m, fill);
}

static double bytes(const SchurStructure *structure, int ranks, int rank) {
    (void)ranks;
    return structure->fill.entries * (BYTES_OF_COPIES + (rank == 0 ? BYTES_OF_FACTOR : 0)) +
           BYTES_PER_ROW * structure->order;
}

static Status create(SchurSetup setup, void **self) {
    return sparse_schur_create(setup, sizeof(Central), self);
}

/* The union of every rank's pattern. */
static Status join_patterns(Pool *scratch, Central *central) {
    Context *context = scratch->context;
    const SparseShare *share = &central->schur.target.share;
    const int64_t own = share->start[share->order];
    const int64_t first = comm_sum_below(context, own);
    const int64_t total = (int64_t)comm_sum(context, (double)own);
    int64_t *rows = NEW(scratch, int64_t, total);
    int64_t *columns = NEW(scratch, int64_t, total);
    TRY(agree(context));
    for (int j = 0; j < share->order; j++) {
        for (int64_t k = share->start[j]; k < share->start[j + 1]; k++) {
            rows[first + k] = share->rows[k];
            columns[first + k] = j;
        }
    }
    comm_reduce_as(context, rows, total, MPI_INT64_T, MPI_SUM);
    comm_reduce_as(context, columns, total, MPI_INT64_T, MPI_SUM);
    return sparse_pattern_of(&central->schur.pool, share->order, total, rows, columns, &central->whole);
}

static Status find_places(Central *central) {
    const SparseShare *share = &central->schur.target.share;
    const SparsePattern *whole = &central->whole;
    central->places = NEW(&central->schur.pool, int64_t, share->start[share->order]);
    central->values = NEW(&central->schur.pool, double, whole->start[share->order]);
    TRY(central->schur.pool.context->error);
    for (int j = 0; j < share->order; j++) {
        for (int64_t k = share->start[j], place = whole->start[j]; k < share->start[j + 1]; k++) {
            while (whole->index[place] != share->rows[k]) {
                place++;
            }
            central->places[k] = place;
        }
    }
    return OK;
}

static Status analyse_whole(Central *central) {
    Context *context = central->schur.pool.context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    if (join_patterns(&scratch, central) == OK && find_places(central) == OK && context->rank == 0) {
        central->factor = sparse_factor_create(context, central->whole, ORDER_AS_GIVEN, NOT_REPEATED);
    }
    central->is_analysed = true;
    return agree(context);
}

static bool factor(void *self, FactorRequest request) {
    Central *central = self;
    Context *context = central->schur.pool.context;
    if (!sparse_schur_form(&central->schur, request) ||
        (!central->is_analysed && analyse_whole(central) != OK)) {
        return false;
    }
    const SparseShare *share = &central->schur.target.share;
    const int64_t count = central->whole.start[share->order];
    array_zero(count, central->values);
    for (int64_t k = 0; k < share->start[share->order]; k++) {
        central->values[central->places[k]] = share->values[k];
    }
    comm_reduce(context, central->values, count, MPI_SUM);
    const bool is_regular =
        !central->factor || sparse_factor_run(central->factor, central->values, UNTIL_A_STOP) ==
                                central->schur.setup.structure->negative_pivots;
    return agree(context) == OK && comm_all(context, is_regular);
}

static void solve(void *self, Vector x) {
    const Central *central = self;
    const SparseSchur *schur = &central->schur;
    enter_schur_order(schur->setup, schur->scales, x, schur->vector);
    if (central->factor) {
        sparse_solve(central->factor, schur->vector);
    }
    comm_broadcast(schur->pool.context, schur->vector, (size_t)schur->setup.structure->order * sizeof(double),
                   0);
    leave_schur_order(schur->setup, schur->scales, schur->vector, x);
}

static void destroy(void *self) {
    Central *central = self;
    if (central) {
        sparse_factor_destroy(central->factor);
        sparse_schur_destroy(&central->schur);
    }
}

const Backend SUPERNODAL_BACKEND = {
    .name = "supernodal",
    .is_sparse = true,
    .rows = SET_WHOLE,
    .wishes = 1 << SCHUR_AUTO | 1 << SCHUR_SPARSE,
    .cost = cost,
    .bytes = bytes,
    .create = create,
    .factor = factor,
    .solve = solve,
    .destroy = destroy,
};
