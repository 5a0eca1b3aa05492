/* The limits on a run, and its checkpoints. Every function is collective. */
#ifndef DRIVER_PACE_H
#define DRIVER_PACE_H

#include "solver/ipm/task.h"

typedef struct {
    Context *context;
    const Task *task;
    Ending *ending; /* counts the steps */
    /* Writes the checkpoint of `run`. */
    Status (*save)(void *run);
    void *run;
    double saved_at;
} Pace;

/* Whether a limit or a signal forbids another step. */
bool pace_forbids_step(const Pace *pace);

/* Records that as the reason for the ending, and saves a checkpoint if there is to be one. */
Status pace_stop_short(const Pace *pace);

/* A failure is only logged, since a later save may succeed. */
void pace_save_if_due(Pace *pace);

#endif
