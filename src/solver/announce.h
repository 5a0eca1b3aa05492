/* The lines of the log that come before the iterations. */
#ifndef SOLVER_ANNOUNCE_H
#define SOLVER_ANNOUNCE_H

#include "solver/memory.h"
#include "solver/result.h"

/* Collective. */
void log_shape(Context *context, const char *label, const Problem *problem);

/* Local. */
void log_plan(Context *context, const Problem *problem, const Strategy *strategy, const Result *result,
              const MemoryEstimate *memory);

#endif
