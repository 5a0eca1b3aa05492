#include "plan/stable_plan.h"

#include "base/rates.h"

#include <math.h>

/* A factor is cheap if it takes a fraction of a second, or a few iterations' time. It is out of reach if it
 * takes both seconds and hundreds of them. */
static const double CHEAP_ITERATIONS = 4;
static const double DEAR_ITERATIONS = 200;
static const double SHARE_OF_SPARE_MEMORY = 0.8;

StablePlan plan_stable(Context *context, const Problem *problem, const Plan *plan,
                       const MemoryCheck *memory) {
    double rows = (double)problem->constraint_count;
    for (int64_t block = 0; block < problem->block_count; block++) {
        rows += (double)dimension_of(problem->blocks[block]);
    }
    const StableRequest request = {.context = context,
                                   .problem = problem,
                                   .rows = rows,
                                   .structure = &plan->schur.structure,
                                   .ownership = &plan->ownership,
                                   .is_sparse = plan->schur.backend->is_sparse,
                                   .iteration_cost = plan->iteration_cost,
                                   .bytes_allowed = SHARE_OF_SPARE_MEMORY * memory->spare_bytes,
                                   .bytes_allowed_on_first = SHARE_OF_SPARE_MEMORY * memory->spare_of_first};
    StablePlan stable = {NULL, PROSPECT_OUT_OF_REACH, INFINITY};
    double elapsed = INFINITY;
    for (int i = 0; backend_at(i); i++) {
        if (backend_at(i)->cost_as_stable) {
            const BackendCost own = backend_at(i)->cost_as_stable(&request);
            stable.cost = fmin(stable.cost, own.factor);
            stable.backend = own.elapsed < elapsed ? backend_at(i) : stable.backend;
            elapsed = fmin(elapsed, own.elapsed);
        }
    }
    if (stable.cost < COST_BETWEEN_PAUSES + DEAR_ITERATIONS * plan->iteration_cost) {
        const bool is_cheap = stable.cost < COST_OF_A_MOMENT + CHEAP_ITERATIONS * plan->iteration_cost;
        stable.prospect = is_cheap ? PROSPECT_CHEAP : PROSPECT_DEAR;
    }
    return stable;
}
