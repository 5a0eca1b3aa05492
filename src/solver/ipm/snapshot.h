/* Between a running iteration and a checkpoint. Every function is collective. */
#ifndef SOLVER_IPM_SNAPSHOT_H
#define SOLVER_IPM_SNAPSHOT_H

#include "solver/best.h"
#include "solver/ipm/core.h"

Status snapshot_save(const Core *core, const Best *best, Checkpoint *checkpoint);

/* Takes the task's checkpoint over. The core must be in the embedding if that was. */
Status snapshot_resume(Core *core, Best *best);

#endif
