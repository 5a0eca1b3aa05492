#include "plan/qr_plan.h"

#include "base/rates.h"

#include <math.h>

/* QR is cheap if it takes a fraction of a second, or a few iterations' time. It is out of reach if it takes
 * both seconds and hundreds of them. */
static const double CHEAP_ITERATIONS = 4;
static const double DEAR_ITERATIONS = 200;
static const double SHARE_OF_SPARE_MEMORY = 0.8;

QrPlan plan_qr(Context *context, const Problem *problem, const Plan *plan, const MemoryCheck *memory) {
    double rows = (double)problem->constraint_count;
    for (int64_t block = 0; block < problem->block_count; block++) {
        rows += (double)dimension_of(problem->blocks[block]);
    }
    const QrRequest request = {.context = context,
                               .problem = problem,
                               .rows = rows,
                               .structure = &plan->schur.structure,
                               .ownership = &plan->ownership,
                               .is_sparse = plan->schur.backend->is_sparse,
                               .iteration_cost = plan->iteration_cost,
                               .bytes_allowed = SHARE_OF_SPARE_MEMORY * memory->spare_bytes,
                               .bytes_allowed_on_first = SHARE_OF_SPARE_MEMORY * memory->spare_of_first};
    QrPlan qr = {NULL, QR_OUT_OF_REACH, INFINITY};
    double elapsed = INFINITY;
    for (int i = 0; backend_at(i); i++) {
        if (backend_at(i)->cost_as_qr) {
            const BackendCost own = backend_at(i)->cost_as_qr(&request);
            qr.cost = fmin(qr.cost, own.factor);
            qr.backend = own.elapsed < elapsed ? backend_at(i) : qr.backend;
            elapsed = fmin(elapsed, own.elapsed);
        }
    }
    if (qr.cost < COST_BETWEEN_PAUSES + DEAR_ITERATIONS * plan->iteration_cost) {
        const bool is_cheap = qr.cost < COST_OF_A_MOMENT + CHEAP_ITERATIONS * plan->iteration_cost;
        qr.prospect = is_cheap ? QR_CHEAP : QR_DEAR;
    }
    return qr;
}
