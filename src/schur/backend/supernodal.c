/* A sparse M whose factorisation is too short to share. MUMPS would spend several times as long on its many
 * tiny fronts, so the first rank factors the whole of M. */
#include "schur/backend/sparse_schur.h"

#include "base/array.h"
#include "linalg/sparse/sparse.h"

/* Each entry of the factor takes so many bytes: for the ranks' terms of M, and on rank 0 for itself and the
 * copies of those. */
static const double BYTES_SPREAD = 12;
static const double BYTES_ON_RANK_0 = 28;
static const double BYTES_PER_ROW = 250;

typedef struct {
    SparseSchur schur;
    bool is_analysed;
    Parcel *sent; /* There is one for each rank. */
    Parcel *received;

    /* Only rank 0 has the rest. */
    SparsePattern whole; /* the lower triangle */
    double *values;
    int64_t term_count;
    double *terms;   /* These are the entries of all ranks, */
    int64_t *places; /* and they stand here in the values. */
    SparseFactor *factor;
} Central;

static BackendCost cost(double m, Fill fill, int ranks) {
    (void)ranks;
    return supernodal_cost(m, fill);
}

static double bytes(const SchurStructure *structure, int ranks, int rank) {
    return structure->fill.entries * (BYTES_SPREAD / ranks + (rank == 0 ? BYTES_ON_RANK_0 : 0)) +
           BYTES_PER_ROW * structure->order;
}

static Status create(SchurSetup setup, void **self) {
    return sparse_schur_create(setup, sizeof(Central), self);
}

/* Brings rank 0 eight bytes for each entry of every rank, in the order of the ranks. */
static void collect(const Central *central, void *own, void *all) {
    Context *context = central->schur.pool.context;
    central->sent[0].data = own;
    if (context->rank == 0) {
        parcels_lay_out(context->size, all, central->received);
    }
    comm_exchange(context, central->sent, central->received, NULL, NULL);
}

static Status count_terms(Central *central) {
    Pool *pool = &central->schur.pool;
    Context *context = pool->context;
    const SparseShare *share = &central->schur.target.share;
    central->sent = NEW(pool, Parcel, context->size);
    central->received = NEW(pool, Parcel, context->size);
    TRY(agree(context));
    central->sent[0].bytes = (uint64_t)share->start[share->order] * sizeof(double);
    comm_announce(context, central->sent, central->received);
    for (int rank = 0; rank < context->size; rank++) {
        central->term_count += (int64_t)(central->received[rank].bytes / sizeof(double));
    }
    return OK;
}

/* M's pattern is the union of the ranks'. */
static Status place_terms(int64_t *rows, int64_t *columns, Central *central) {
    Pool *pool = &central->schur.pool;
    SparsePattern *whole = &central->whole;
    TRY(sparse_pattern_of(pool, central->schur.target.share.order, central->term_count, rows, columns,
                          whole));
    central->values = NEW(pool, double, whole->start[whole->columns]);
    central->terms = NEW(pool, double, central->term_count);
    central->places = NEW(pool, int64_t, central->term_count);
    TRY(pool->context->error);
    for (int64_t k = 0, place = 0; k < central->term_count; k++) {
        const bool follows = k > 0 && columns[k] == columns[k - 1] && rows[k] > rows[k - 1];
        place = follows ? place : whole->start[columns[k]];
        while (whole->index[place] != rows[k]) {
            place++;
        }
        central->places[k] = place;
    }
    return OK;
}

static Status analyse_whole(Central *central) {
    Context *context = central->schur.pool.context;
    const SparseShare *share = &central->schur.target.share;
    SCOPED(pool_release) Pool scratch = {.context = context};
    central->is_analysed = true;
    TRY(count_terms(central));
    int64_t *own = NEW(&scratch, int64_t, share->start[share->order]);
    int64_t *rows = NEW(&scratch, int64_t, central->term_count);
    int64_t *columns = NEW(&scratch, int64_t, central->term_count);
    TRY(agree(context));
    for (int of_rows = 0; of_rows < 2; of_rows++) {
        for (int j = 0; j < share->order; j++) {
            for (int64_t k = share->start[j]; k < share->start[j + 1]; k++) {
                own[k] = of_rows ? share->rows[k] : j;
            }
        }
        collect(central, own, of_rows ? rows : columns);
    }
    if (context->rank == 0 && place_terms(rows, columns, central) == OK) {
        central->factor = sparse_factor_create(context, central->whole, ORDER_AS_GIVEN, NOT_REPEATED);
    }
    return agree(context);
}

/* Returns the number of negative pivots, as sparse_factor_run() does. */
static int64_t factor_sum(const Central *central) {
    array_zero(central->whole.start[central->whole.columns], central->values);
    for (int64_t k = 0; k < central->term_count; k++) {
        central->values[central->places[k]] += central->terms[k];
    }
    return sparse_factor_run(central->factor, central->values, UNTIL_A_STOP);
}

static bool factor(void *self, FactorRequest request) {
    Central *central = self;
    Context *context = central->schur.pool.context;
    if (!sparse_schur_form(&central->schur, request) ||
        (!central->is_analysed && analyse_whole(central) != OK)) {
        return false;
    }
    collect(central, central->schur.target.share.values, central->terms);
    const bool is_regular =
        !central->factor || factor_sum(central) == central->schur.setup.structure->negative_pivots;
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
