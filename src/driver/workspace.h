/* The problems, runs and best answer of one solve, and the actions that change them. Each action adds what it
 * has learnt to the history. Every function is collective. */
#ifndef DRIVER_WORKSPACE_H
#define DRIVER_WORKSPACE_H

#include "driver/answer/answer.h"
#include "driver/run.h"

typedef struct {
    Pool pool;
    Shared shared;
    Machine machine;
    Policy policy;
    History history;
    Presolved problems[MOST_PROBLEMS]; /* Those that no run needs have been freed. */
    Run runs[MOST_RUNS];
    RunReport *reports[MOST_RUNS]; /* Each is NULL until its run is announced. */
    Answer answer;
    PointSizes sizes;     /* They are those of the incumbent's last iterate. */
    const Advice *advice; /* See Findings. */
    Result *result;
} Workspace;

/* The problem is the file's, or that without some constants. The runs are added to the result's. Destroy the
 * workspace even on failure. */
Status workspace_create(Context *context, const ProblemFile *file, const Problem *problem,
                        const Options *options, Machine machine, Result *result, Workspace **workspace);

/* The start must have been read. An initial point may be the answer already. */
Status workspace_begin(Workspace *workspace);

Status carry_out(Workspace *workspace, const Action *action);

void workspace_destroy(Workspace **workspace);

#endif
