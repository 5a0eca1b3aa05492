/* A sparse M whose fronts are small enough for one rank each. MUMPS would spend several times as long on
 * moving their entries. */
#include "schur/backend/sparse_schur.h"

#include "linalg/sparse/shared_factor.h"

#include <math.h>

/* Each entry of the factor takes so many bytes: for the ranks' terms of M, on its own rank for itself and
 * the copies of those, and on rank 0 for the analysis. */
static const double BYTES_SPREAD = 20;
static const double BYTES_OF_OWNER = 28;
static const double BYTES_ON_RANK_0 = 16;
static const double BYTES_PER_ROW = 250;

/* This is for passing updates on, and for tasks that do not come out even. */
static const double LOSS = 1.25;

typedef struct {
    SparseSchur schur;
    bool is_analysed;
    SharedFactor factor;
} Supernodal;

static double busiest_share(Fill fill, int ranks) {
    return fmin(1, LOSS * fmax(1.0 / ranks, 1 - fill.share_off_path));
}

static BackendCost cost(double m, Fill fill, int ranks) {
    BackendCost all = supernodal_cost(m, fill);
    all.elapsed *= busiest_share(fill, ranks);
    return all;
}

static double bytes(const SchurStructure *structure, int ranks, int rank) {
    const double of_owner = BYTES_OF_OWNER * busiest_share(structure->fill, ranks);
    return structure->fill.entries *
               (BYTES_SPREAD / ranks + fmax(of_owner, rank == 0 ? BYTES_ON_RANK_0 : 0)) +
           BYTES_PER_ROW * structure->order;
}

static Status create(SchurSetup setup, void **self) {
    return sparse_schur_create(setup, sizeof(Supernodal), self);
}

static bool factor(void *self, FactorRequest request) {
    Supernodal *supernodal = self;
    SparseSchur *schur = &supernodal->schur;
    if (!sparse_schur_form(schur, request)) {
        return false;
    }
    if (!supernodal->is_analysed) {
        supernodal->is_analysed = true;
        shared_factor_create(&schur->pool, schur->target.share, &supernodal->factor);
    }
    return schur->pool.context->error == OK &&
           shared_factor_run(&supernodal->factor) == schur->setup.structure->negative_pivots;
}

static void solve(void *self, Vector x) {
    const Supernodal *supernodal = self;
    const SparseSchur *schur = &supernodal->schur;
    enter_schur_order(schur->setup, schur->scales, x, schur->vector);
    tasks_solve(&supernodal->factor.tasks, schur->vector);
    leave_schur_order(schur->setup, schur->scales, schur->vector, x);
}

static void destroy(void *self) {
    Supernodal *supernodal = self;
    if (supernodal) {
        shared_factor_destroy(&supernodal->factor);
        sparse_schur_destroy(&supernodal->schur);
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
