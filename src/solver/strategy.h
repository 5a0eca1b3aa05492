/* Everything that is decided before the large allocations, from the problem's structure and the cost model.
 */
#ifndef SOLVER_STRATEGY_H
#define SOLVER_STRATEGY_H

#include "newton/analysis.h"
#include "solver/options.h"

typedef struct {
    Analysis analysis;
    Plan plan; /* for the ranks that help, which are the first plan.ranks */
    Scaling scaling;
    int correctors;
    double iteration_cost;
    int schur_tile;
    int single_budget; /* see Newton; 0 if single precision does not pay */
} Strategy;

/* Collective. `ranks` is how many there are to choose from. */
Status choose_strategy(Pool *pool, const Problem *problem, const Options *options, int ranks,
                       Strategy *strategy);

/* Local. */
const Backend *planned_backend(const Strategy *strategy);

#endif
