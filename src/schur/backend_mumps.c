/* A sparse M, factored by MUMPS from each rank's own entries. */
#include "schur/sparse_schur.h"

static const double COST_WORTH_ANNOUNCING = 5e11;

typedef struct {
    SparseSchur schur;
    Mumps *mumps;
} Spread;

static Status create(SchurSetup setup, void **self) {
    return sparse_schur_create(setup, sizeof(Spread), self);
}

static bool factor(void *self, FactorRequest request) {
    Spread *spread = self;
    Context *context = spread->schur.pool.context;
    const Analysis *analysis = spread->schur.analysis;
    if (!sparse_schur_form(&spread->schur, request.shift)) {
        return false;
    }
    const bool definite = analysis->order == analysis->constraints;
    if (!spread->mumps && mumps_create(context, spread->schur.sink.share, definite, &spread->mumps) != OK) {
        return false;
    }
    if (analysis->factor_cost > COST_WORTH_ANNOUNCING * context->size) {
        log_line(context, "      ... factoring, about %.1e operations", analysis->factor_flops);
    }
    return mumps_factor(spread->mumps) == analysis->negative_pivots;
}

static void solve(void *self, double *x) {
    Spread *spread = self;
    const SparseSchur *schur = &spread->schur;
    enter_schur_order(schur->analysis, schur->scales, x, schur->vector);
    mumps_solve(spread->mumps, schur->vector);
    leave_schur_order(schur->analysis, schur->scales, schur->vector, x);
}

static void destroy(void *self) {
    Spread *spread = self;
    if (spread) {
        mumps_destroy(spread->mumps);
        sparse_schur_destroy(&spread->schur);
    }
}

const Backend MUMPS_BACKEND = {create, factor, solve, destroy, NULL, NULL};
