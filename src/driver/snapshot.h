/* Between a running iteration and a checkpoint. Every function is collective. */
#ifndef DRIVER_SNAPSHOT_H
#define DRIVER_SNAPSHOT_H

#include "driver/core.h"
#include "solver/best.h"

/* Writes the checkpoint that the options name. */
Status snapshot_save(const Core *core, const Best *best, int iterations);

/* Takes the task's checkpoint over. The core must be in the embedding if that was. */
Status snapshot_resume(Core *core, Best *best);

#endif
