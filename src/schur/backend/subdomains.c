/* A sparse M as the sum of one term for each subdomain (see separators.h). Each rank eliminates its interior
 * constraints alone, and only what that leaves of the separators meets the other ranks. */
#include "schur/backend/sparse_schur.h"

/* Added to the diagonal of the boundary, and taken off its Schur complement. A subdomain's own term is
 * singular there; with a diagonal of 1, this rounds no more than the factorisation does. */
static const double BOUNDARY_PROP = 1;

typedef struct {
    SparseSchur schur;
    const Subdomain *subdomain;
    int *position;      /* A row of the program has -1 if no block here meets it. */
    double *row_values; /* over those */
    SparseFactor *factor;
    Fronts fronts;
    double *work;
} Apart;

static double bytes(const SchurStructure *structure, int ranks, int rank) {
    (void)ranks;
    return structure->subdomain_bytes[rank];
}

static Status create(SchurSetup setup, void **self) {
    TRY(sparse_schur_create(setup, sizeof(Apart), self));
    Apart *apart = *self;
    Pool *pool = &apart->schur.pool;
    const IndexSet *rows = setup.program->rows;
    const Subdomain *subdomain = apart->subdomain = setup.structure->subdomain;
    const int shared = subdomain->count - subdomain->interior;
    apart->position = NEW(pool, int, rows->count);
    apart->row_values = NEW(pool, double, rows->count);
    apart->work = NEW(pool, double, (int64_t)shared *shared);
    TRY(fronts_create(pool, subdomain->boundary, shared, &apart->fronts));
    for (int64_t i = 0; i < rows->count; i++) {
        apart->position[i] = assembled_position(setup.structure, rows->numbers[i]);
    }
    return OK;
}

static void equilibrate(Apart *apart, double shift) {
    SparseSchur *schur = &apart->schur;
    const SparseShare *share = &schur->target.share;
    const IndexSet *rows = schur->setup.program->rows;
    for (int64_t i = 0; i < rows->count; i++) {
        apart->row_values[i] = apart->position[i] < 0 ? 0 : share->values[share->start[apart->position[i]]];
    }
    index_set_combine(rows, COMBINE_SUM, apart->row_values);
    for (int64_t i = 0; i < rows->count; i++) {
        if (apart->position[i] >= 0) {
            schur->scales[apart->position[i]] = apart->row_values[i];
        }
    }
    sparse_schur_scale(schur);
    for (int64_t i = 0; i < rows->count; i++) {
        const int j = apart->position[i];
        if (j >= 0 && index_set_counts(rows, i)) {
            share->values[share->start[j]] += schur->scales[j] == 0 ? 1 : shift;
        }
    }
    for (int j = apart->subdomain->interior; j < share->order; j++) {
        share->values[share->start[j]] += BOUNDARY_PROP;
    }
}

static Status analyse(Apart *apart) {
    Pool *pool = &apart->schur.pool;
    const SparseShare *share = &apart->schur.target.share;
    const int64_t count = share->start[share->order];
    const SparsePattern lower = {share->order, share->order, share->start, NEW(pool, int64_t, count)};
    TRY(agree(pool->context));
    for (int64_t k = 0; k < count; k++) {
        lower.index[k] = share->rows[k];
    }
    apart->factor = sparse_factor_create(pool->context, lower, ORDER_AS_GIVEN, NOT_REPEATED);
    return agree(pool->context);
}

static bool factor(void *self, FactorRequest request) {
    Apart *apart = self;
    Context *context = apart->schur.pool.context;
    if (!sparse_schur_assemble(&apart->schur, rounding_shift(request)) ||
        (!apart->factor && analyse(apart) != OK)) {
        return false;
    }
    equilibrate(apart, request.shift);
    if (!comm_all(context,
                  sparse_factor_run(apart->factor, apart->schur.target.share.values, UNTIL_A_STOP) == 0)) {
        agree(context);
        return false;
    }
    const int64_t shared = apart->subdomain->count - apart->subdomain->interior;
    double *complement = fronts_own_matrix(&apart->fronts);
    sparse_factor_complement(apart->factor, apart->subdomain->interior, complement, apart->work);
    for (int64_t j = 0; j < shared; j++) {
        complement[j * shared + j] -= BOUNDARY_PROP;
    }
    return fronts_factor(&apart->fronts);
}

static void solve(void *self, Vector x) {
    const Apart *apart = self;
    const int interior = apart->subdomain->interior;
    const double *scales = apart->schur.scales;
    double *ordered = apart->schur.vector;
    for (int64_t i = 0; i < x.length; i++) {
        const int j = apart->position[i];
        if (j >= 0) {
            ordered[j] = i < x.copies ? 0 : x.values[i] * scales[j];
        }
    }
    sparse_solve_forward(apart->factor, interior, ordered);
    fronts_solve(&apart->fronts, ordered + interior);
    sparse_solve_backward(apart->factor, interior, ordered);
    for (int64_t i = 0; i < x.length; i++) {
        const int j = apart->position[i];
        x.values[i] = j < 0 ? 0 : ordered[j] * scales[j];
    }
}

static void destroy(void *self) {
    Apart *apart = self;
    if (apart) {
        sparse_factor_destroy(apart->factor);
        sparse_schur_destroy(&apart->schur);
    }
}

const Backend SUBDOMAIN_BACKEND = {
    .name = "subdomains",
    .is_sparse = true,
    .rows = SET_AS_NEEDED,
    .bytes = bytes,
    .create = create,
    .factor = factor,
    .solve = solve,
    .destroy = destroy,
};
