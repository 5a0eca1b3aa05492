/* What the user is told while the solve runs. Local unless marked collective. */
#ifndef DRIVER_ANNOUNCE_H
#define DRIVER_ANNOUNCE_H

#include "driver/options.h"
#include "driver/result.h"
#include "plan/memory.h"

/* For a dry run: a method that would be tried before the one that is planned. */
void announce_bet(Context *context, const char *method, const char *reason, const MemoryEstimate *memory);

void announce_plan(Context *context, const Plan *plan, const Result *result, const MemoryEstimate *memory);

/* The ownership may be NULL. */
void announce_stepper(Context *context, const Ownership *ownership, const Result *result, const char *reason,
                      const MemoryEstimate *memory);

/* Collective. The time of an iteration of this cost, by the rate of a matrix product on this node. */
Status announce_time(Pool *pool, double cost);

/* `decision` is the method's, or NULL. */
void announce_heading(Context *context, const Decision *decision);

/* In the log, and to the progress callback. A method with a decision has no errors. */
void announce_iterate(const Options *options, const Work *work, int iteration, const Errors *errors);

/* The same two for a stepper. */
void announce_stepper_heading(Context *context);
void announce_step(Context *context, const Options *options, const Problem *problem, int step,
                   const Errors *errors);

/* Local. Fails for lack of memory. A dry run only warns, as the node that it runs on may not be the job's. */
Status announce_misfit(Context *context, const Options *options, const char *why);

#endif
