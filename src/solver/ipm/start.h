/* The first iterate, and the answers that need no iterations. */
#ifndef SOLVER_IPM_START_H
#define SOLVER_IPM_START_H

#include "solver/best.h"
#include "solver/ipm/core.h"

/* Local. Whether the task starts in the homogeneous embedding. */
bool starts_embedded(const Task *task);

/* Collective. Puts the iterate where the checkpoint, the initial point or else the method says. Constraints
 * that contradict each other give the best point a ray. */
Status start_core(Core *core, Best *best);

/* Collective. The same for the method's own start alone, in a core that is built anew. */
Status restart_core(Core *core, Best *best);

#endif
