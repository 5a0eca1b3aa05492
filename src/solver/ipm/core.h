/* The large objects that a method runs on. Every function is collective. */
#ifndef SOLVER_IPM_CORE_H
#define SOLVER_IPM_CORE_H

#include "solver/ipm/task.h"
#include "solver/monitor.h"

typedef struct {
    const Task *task;
    Pool lasting; /* What is in this pool outlasts core_embed(). */
    bool *dropped;
    int64_t dropped_count;

    Program program;
    Pool pool; /* This pool has the rest. */
    Monitor monitor;
    Iterate iterate;
    SchurFactor factor;
    Newton newton;
    Work *work;
} Core;

/* The core gets the plan's scaling and back end. It must not be moved. */
Status core_create(Context *context, const Task *task, bool embedded, Core *core);

/* Builds it anew in the homogeneous embedding, with Nesterov-Todd scaling and in double precision. */
Status core_embed(Core *core);

/* Moves the iterate to a stored point, which is used up. The frame is then out of date. */
Status core_load(Core *core, Solution *stored, double tau, double kappa);

/* Lets HKM scaling rely on the pattern of the data and of the iterate's present s. */
Status core_use_pattern(Core *core);

/* Frees all but the program, to make room for a solution. */
void core_strip(Core *core);

/* Safe on a zeroed or half-built core. */
void core_destroy(Core *core);

/* Local. */
static inline bool core_is_on_stable(const Core *core) {
    return core->factor.backend == core->task->stable.backend;
}

#endif
