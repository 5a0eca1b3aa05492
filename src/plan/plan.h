/* Everything that is decided before the large allocations, from the problem's structure and the cost model.
 */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include "driver/options.h"
#include "plan/schur_plan.h"

typedef struct {
    SchurPlan schur;
    Ownership plan; /* for the ranks that help, which are the first plan.ranks */
    Scaling scaling;
    int correctors;
    double iteration_cost;
    int single_budget; /* see Newton; 0 if single precision does not pay */
} Strategy;

/* Collective. `ranks` is how many there are to choose from. */
Status choose_strategy(Pool *pool, const Problem *problem, const Options *options, int ranks,
                       Strategy *strategy);

#endif
