/* The main loop: measure, keep the best point, decide whether to stop, step. */
#ifndef SOLVER_IPM_IPM_H
#define SOLVER_IPM_IPM_H

#include "solver/ipm/task.h"

/* Collective over the ranks that the plan uses. The ending's solutions must be created, and empty.
 */
Status run_loop(Context *context, const Task *task, Ending *ending);

#endif
