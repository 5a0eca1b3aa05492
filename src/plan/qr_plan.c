#include "plan/qr_plan.h"

#include "base/rates.h"

#include <math.h>

/* QR is cheap if it takes a fraction of a second, or a few iterations' time. It is out of reach if it takes
 * both seconds and hundreds of them. */
static const double CHEAP_ITERATIONS = 4;
static const double DEAR_ITERATIONS = 200;
static const double UNBROKEN_ITERATIONS = 20; /* a sparse factorisation cannot be stopped */
static const double SHARE_OF_SPARE_MEMORY = 0.8;
static const double WORK_COLUMNS = 64;
static const double MOST_INDEX = 2e9; /* ScaLAPACK counts rows, and a rank's entries, in 32 bits */

/* An entry, its indices and its copies; and the reflectors and fronts that go with one of R. */
static const double BYTES_PER_SPARSE_ENTRY = 64;
static const double BYTES_PER_ENTRY_OF_R = 60;

/* The costs are of all ranks, and infinite if it does not fit. */
static double dense_cost(double rows, const Plan *plan, double bytes_allowed) {
    const double m = plan->schur.structure.constraints;
    const int ranks = plan->ownership.ranks;
    const double bytes = sizeof(double) * rows * (m + WORK_COLUMNS) / ranks;
    return fmax(rows, bytes / sizeof(double)) < MOST_INDEX && bytes < bytes_allowed
               ? 2 * rows * m * m + FRAME_SHARE * m * plan->ownership.busiest_cost * ranks
               : INFINITY;
}

/* R has the pattern of M's sparse factor, but for a border. The other ranks wait while one factors. */
static double sparse_cost(Context *context, const Problem *problem, double rows, const Plan *plan,
                          double bytes_allowed) {
    const SchurStructure *structure = &plan->schur.structure;
    double sums[3] = {0, 0, 0}; /* the entries, the flops in the blocks' fronts, and the cost of scaling */
    for (const HeldLoad *held = structure->loads; held < structure->loads + structure->load_count; held++) {
        const BlockSpec spec = problem->blocks[held->block];
        const double count = held->load.constraints;
        const bool is_separable = traits_of(spec.kind)->is_separable;
        const double entries = is_separable ? held->load.entries : count * (double)dimension_of(spec);
        sums[0] += plan->ownership.owners[held->block].ranks > 1 ? INFINITY : entries;
        sums[1] += is_separable ? 0 : 2 * entries * count;
        sums[2] += count * (is_separable ? spec.order : FRAME_SHARE * block_cost(spec, SCALING_NT));
    }
    comm_reduce(context, sums, COUNT_OF(sums), MPI_SUM);
    const double bytes = BYTES_PER_SPARSE_ENTRY * sums[0] + BYTES_PER_ENTRY_OF_R * structure->fill.entries;
    const double alone = COST_CHOLMOD_FLOP * (sums[1] + 2 * structure->fill.flops) +
                         COST_CHOLMOD_ENTRY * (sums[0] + structure->fill.entries);
    const bool fits = plan->schur.backend->is_sparse && !has_border(structure) && rows < MOST_INDEX;
    const bool ends_soon = alone < COST_BETWEEN_PAUSES + UNBROKEN_ITERATIONS * plan->iteration_cost;
    return fits && ends_soon && bytes < bytes_allowed ? alone * plan->ownership.ranks + sums[2] : INFINITY;
}

QrPlan plan_qr(Context *context, const Problem *problem, const Plan *plan, double spare_bytes) {
    double rows = (double)problem->constraint_count;
    for (int64_t block = 0; block < problem->block_count; block++) {
        rows += (double)dimension_of(problem->blocks[block]);
    }
    const double dense = dense_cost(rows, plan, SHARE_OF_SPARE_MEMORY * spare_bytes);
    const double sparse = sparse_cost(context, problem, rows, plan, SHARE_OF_SPARE_MEMORY * spare_bytes);
    const double cost = fmin(dense, sparse);
    if (isinf(cost)) {
        return (QrPlan){NULL, QR_OUT_OF_REACH};
    }
    QrPlan qr = {sparse < dense ? &SPARSE_QR_BACKEND : &QR_BACKEND, QR_OUT_OF_REACH};
    if (cost < COST_BETWEEN_PAUSES + DEAR_ITERATIONS * plan->iteration_cost) {
        qr.prospect = cost < COST_OF_A_MOMENT + CHEAP_ITERATIONS * plan->iteration_cost ? QR_CHEAP : QR_DEAR;
    }
    return qr;
}
