#include "plan/stable_plan.h"

#include "base/rates.h"

#include <math.h>

/* A factor is cheap if it takes a fraction of a second, or a few iterations' time. It is out of reach if it
 * takes both seconds and hundreds of them. */
static const double CHEAP_ITERATIONS = 4;
static const double DEAR_ITERATIONS = 200;
static const double SHARE_OF_SPARE_MEMORY = 0.8;

/* QR meets the primal equation to rounding, which projections need. It is worth this many times the cost of a
 * factor that does not, and any cost below the second figure. */
static const double WORTH_OF_LIFT = 2;
static const double TRIFLING_COST = 1e8;

StablePlan plan_stable(Context *context, const Problem *problem, const Plan *plan, NewtonNeeds needs,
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
        const Backend *backend = backend_at(i);
        if (backend->cost_as_stable && (backend->lift || needs.solves != SOLVES_TO_ROUNDING)) {
            const BackendCost own = backend->cost_as_stable(&request);
            const double weighed = backend->lift ? own.elapsed : WORTH_OF_LIFT * own.elapsed + TRIFLING_COST;
            stable.cost = fmin(stable.cost, own.factor);
            stable.backend = weighed < elapsed ? backend : stable.backend;
            elapsed = fmin(elapsed, weighed);
        }
    }
    if (stable.cost < COST_BETWEEN_PAUSES + DEAR_ITERATIONS * plan->iteration_cost) {
        const bool is_cheap = stable.cost < COST_OF_A_MOMENT + CHEAP_ITERATIONS * plan->iteration_cost;
        stable.prospect = is_cheap ? PROSPECT_CHEAP : PROSPECT_DEAR;
    }
    return stable;
}
