/* What the user is told while the solve runs. Local unless marked collective. */
#ifndef DRIVER_ANNOUNCE_H
#define DRIVER_ANNOUNCE_H

#include "driver/options.h"
#include "driver/result.h"
#include "plan/memory.h"

void announce_plan(Context *context, const Plan *plan, const Result *result, const MemoryEstimate *memory);

/* Collective. The time of an iteration, by the cost model and the rate of a matrix product on this node. */
Status announce_time(Pool *pool, const Plan *plan);

/* `decision` is the method's, or NULL. */
void announce_heading(Context *context, const Decision *decision);

/* In the log, and to the progress callback. A method with a decision has no errors. */
void announce_iterate(const Options *options, const Work *work, int iteration, const Errors *errors);

#endif
