/* What lasts from one attempt of a solve to the next. */
#ifndef DRIVER_STATE_H
#define DRIVER_STATE_H

#include "base/machine.h"
#include "driver/answer.h"
#include "driver/attempts.h"
#include "driver/result.h"

typedef struct {
    Context *context;
    const Options *options;
    Machine machine;
    int callers_threads;
    Start start;
    Answer answer;
    Result *result;
    Hindsight hindsight;
    bool has_ended_reform;
    bool has_ended_decomposing;
    PointSizes sizes; /* of the last attempt, like the next two */
    Outcome stop;
    const char *advice;
} Solve;

/* Local, like the next. */
static inline bool needs_iterations(const Solve *solve) {
    return !is_dry_run(solve->options) && !is_proven(solve->answer.best.verdict.outcome) &&
           !solve->answer.is_refuted && solve->stop == OUTCOME_NONE;
}

static inline int ranks_to_plan_for(const Solve *solve) {
    return solve->options->plan_ranks == AUTOMATIC ? solve->context->size : solve->options->plan_ranks;
}

#endif
