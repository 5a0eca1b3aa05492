/* A sparse M, factored by MUMPS from each rank's own entries. */
#include "schur/backend/sparse_schur.h"

#include "base/rates.h"
#include "linalg/sparse/mumps.h"

typedef struct {
    SparseSchur schur;
    Mumps *mumps;
} Spread;

/* MUMPS spends most of a very sparse factorisation on moving entries. It shares that among few ranks, and at
 * a loss. */
static const double RANKS_THAT_MOVE_ENTRIES = 4;
static const double LOSS = 1.2;

static BackendCost cost(double m, Fill fill, int ranks) {
    const double arithmetic = COST_MUMPS_FLOP * fill.flops;
    const double moving = COST_MUMPS_ENTRY * fill.entries + COST_MUMPS_ROW * m;
    const double solve = COST_SPARSE_SOLVE_ENTRY * fill.entries + COST_MUMPS_SOLVE_ROW * m;
    const double elapsed = LOSS * (arithmetic / ranks + moving / MIN(ranks, RANKS_THAT_MOVE_ENTRIES));
    return (BackendCost){arithmetic + moving, solve, elapsed + SOLVES_FOR_A_FACTOR * solve};
}

/* Each entry of the factor takes so many bytes. The factor and the copies of M are spread, and rank 0
 * holds the whole pattern for the analysis. */
static const double BYTES_SPREAD = 50;
static const double BYTES_ON_RANK_0 = 12;
static const double BYTES_PER_ROW = 200;

static double bytes(const SchurStructure *structure, int ranks, int rank) {
    return structure->fill.entries * (BYTES_SPREAD / ranks + (rank == 0 ? BYTES_ON_RANK_0 : 0)) +
           BYTES_PER_ROW * structure->order;
}

static Status create(SchurSetup setup, void **self) {
    return sparse_schur_create(setup, sizeof(Spread), self);
}

static bool factor(void *self, FactorRequest request) {
    Spread *spread = self;
    Context *context = spread->schur.pool.context;
    const SchurStructure *structure = spread->schur.setup.structure;
    if (!sparse_schur_form(&spread->schur, request)) {
        return false;
    }
    if (!spread->mumps &&
        mumps_create(context, spread->schur.target.share, !has_border(structure), &spread->mumps) != OK) {
        return false;
    }
    const double pauses = cost(structure->constraints, structure->fill, context->size).factor /
                          context->size / COST_BETWEEN_PAUSES;
    if (pauses * COST_BETWEEN_PAUSES > COST_BETWEEN_LOOKS && should_stop(context)) {
        return false;
    }
    if (pauses > 5) { /* MUMPS makes none */
        log_line(context, "      ... factoring, about %.1e operations", structure->fill.flops);
    }
    return mumps_factor(spread->mumps) == structure->negative_pivots;
}

static void solve(void *self, Vector x) {
    Spread *spread = self;
    const SparseSchur *schur = &spread->schur;
    enter_schur_order(schur->setup, schur->scales, x, schur->vector);
    mumps_solve(spread->mumps, schur->vector);
    leave_schur_order(schur->setup, schur->scales, schur->vector, x);
}

static void destroy(void *self) {
    Spread *spread = self;
    if (spread) {
        mumps_destroy(spread->mumps);
        sparse_schur_destroy(&spread->schur);
    }
}

const Backend MUMPS_BACKEND = {
    .name = "MUMPS",
    .is_sparse = true,
    .needs_parts = true,
    .rows = SET_WHOLE_IF_SHORT,
    .wishes = 1 << SCHUR_AUTO | 1 << SCHUR_SPARSE | 1 << SCHUR_MUMPS,
    .cost = cost,
    .bytes = bytes,
    .create = create,
    .factor = factor,
    .solve = solve,
    .destroy = destroy,
};
