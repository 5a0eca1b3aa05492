/* Runs the loop on the ranks that the plan uses, while the others sleep. */
#ifndef DRIVER_HELPERS_H
#define DRIVER_HELPERS_H

#include "solver/ipm/task.h"

/* Collective. Pushes the start to the last stage, and gives every rank the ending. Free that even on failure.
 */
Status iterate_on_helpers(Context *context, const Task *task, Ending *ending);

/* Local. Frees its solutions. */
void ending_free(Ending *ending);

#endif
