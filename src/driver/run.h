/* One solver on one problem, and the one loop that steps it: it keeps the limits, writes the trace and saves
 * the checkpoints. Collective unless marked local. */
#ifndef DRIVER_RUN_H
#define DRIVER_RUN_H

#include "driver/options.h"
#include "driver/policy/policy.h"
#include "driver/policy/trend.h"
#include "io/problem_file.h"
#include "io/trace.h"
#include "presolve/presolved.h"

/* What the runs of a solve share. */
typedef struct {
    Context *context;
    const Options *options;
    const Problem *problem;
    const ProblemFile *file;
    bool lacks_constants[2]; /* The problem is the file's without b, or without c. */
    Decimals decimals;       /* They are read when a run first needs them. */
    bool has_decimals;
    Start start;
    /* The start's points belong to this problem, or to a stored one if it is NULL. */
    const Presolved *start_is_of;
    Trace trace;
    int iterations;
    Outcome stop; /* This is the limit or signal that ended the last run, or OUTCOME_NONE. */
    bool checkpoint_saved;
} Shared;

/* A run must not be moved. */
typedef struct {
    Shared *shared;
    Presolved *presolved; /* It is NULL for the problem as it was given. */
    Pool pool;
    ClaimedValue claimed; /* A probe tests this. */
    SolverInput input;
    Estimate estimate;
    Start start;
    Launch launch;
    void *solver; /* It is NULL unless the run is paused. */
    Progress progress;
    Trend trend;
    int steps;
    double saved_at;
    bool is_good_start; /* A trial has a better start for the incumbent than that one's own. */
    bool has_ended;
    Findings findings; /* They are set once it has ended, or has been dropped. */
} Run;

/* Reads the decimals, unless that has been done. */
Status shared_need_decimals(Shared *shared);

/* Local. The kind of start that the run gets. */
StartKind run_start_kind(const Run *run);

/* Starts the run if it has not started, and steps until it ends or the policy pauses it. A run on only some
 * of the ranks never pauses. If its start meets an obstacle, the progress has that. */
Status run_advance(Run *run, const Action *action, bool is_trial);

/* Takes the findings of a paused run. */
Status run_drop(Run *run);

/* Safe on a zeroed run, and more than once. */
void run_destroy(Run *run);

#endif
