/* The lines of the log that come before the iterations. */
#ifndef DRIVER_ANNOUNCE_H
#define DRIVER_ANNOUNCE_H

#include "driver/result.h"
#include "plan/memory.h"

/* Local. */
void log_plan(Context *context, const Problem *problem, const Strategy *strategy, const Result *result,
              const MemoryEstimate *memory);

#endif
