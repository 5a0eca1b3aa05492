/* What lasts from one attempt of a solve to the next. */
#ifndef DRIVER_WORKSPACE_H
#define DRIVER_WORKSPACE_H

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
    bool has_ended_reformulation;
    bool has_ended_decomposing;
    PointSizes sizes; /* of the last attempt, like the next two */
    Outcome stop;
    const char *advice;
    const char *reason; /* This is why the next run is made. */
} Solve;

/* Local, like the next. */
static inline bool needs_iterations(const Solve *solve) {
    return !is_dry_run(solve->options) && !is_proven(solve->answer.best.verdict.outcome) &&
           !solve->answer.is_refuted && solve->stop == OUTCOME_NONE;
}

/* Adds a run to the history, and returns its number. The presolved problem may be NULL. */
static inline int record_run(Solve *solve, const char *method, const Presolved *presolved, StartKind start) {
    static const char *const starts[] = {"cold", "warm", "resumed"};
    const Problem *problem = presolved ? &presolved->stage.problem : solve->answer.problem;
    History *history = &solve->result->history;
    RunRecord *run = &history->runs[history->count];
    *run = (RunRecord){method,
                       solve->reason,
                       starts[start],
                       .presolve_steps = presolved ? presolved_steps(presolved) : 0,
                       .is_dualised = presolved && presolved->stage.is_dualised,
                       .constraints = problem->constraint_count};
    for (int64_t block = 0; block < problem->block_count; block++) {
        const BlockSpec spec = problem->blocks[block];
        run->largest_order = MAX(run->largest_order, traits_of(spec.kind)->is_separable ? 1 : spec.order);
    }
    return history->count++;
}

static inline int ranks_to_plan_for(const Solve *solve) {
    return solve->options->plan_ranks == AUTOMATIC ? solve->context->size : solve->options->plan_ranks;
}

#endif
