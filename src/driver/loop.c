#include "driver/loop.h"

#include "driver/announce.h"
#include "driver/rescue.h"
#include "driver/snapshot.h"
#include "driver/stall.h"
#include "driver/start.h"
#include "io/trace.h"

#include <math.h>

typedef struct {
    Context *context;
    const Task *task;
    Ending *ending;
    Core core;
    Best best;
    Trace trace;
    double saved_at;
} Loop;

static Status save(Loop *loop) {
    TRY(snapshot_save(&loop->core, &loop->best, loop->ending->iterations));
    log_line(loop->context, "      saved the checkpoint %s", loop->task->options->checkpoint);
    return OK;
}

/* A failure is only logged, since a later save may succeed. */
static void save_if_due(Loop *loop) {
    Context *context = loop->context;
    const Options *options = loop->task->options;
    if (!*options->checkpoint ||
        team_all(context,
                 context->rank != 0 || MPI_Wtime() < loop->saved_at + options->checkpoint_interval)) {
        return;
    }
    if (save(loop) != OK) {
        log_line(context, "      going on without a new checkpoint: %s", context->message);
        context->error = OK;
    }
    loop->saved_at = MPI_Wtime();
}

static Status stop_short(Loop *loop) {
    static const Outcome outcomes[] = {[STOP_NONE] = OUTCOME_ITERATION_LIMIT,
                                       [STOP_DEADLINE] = OUTCOME_TIME_LIMIT,
                                       [STOP_ASKED] = OUTCOME_INTERRUPTED};
    loop->ending->stop = outcomes[loop->context->stop_reason];
    loop->ending->checkpoint_saved = *loop->task->options->checkpoint;
    return loop->ending->checkpoint_saved ? save(loop) : OK;
}

/* Takes one step of the method, and counts it, unless a limit or a signal comes first. */
static Status take_step(Loop *loop, Step *step) {
    Context *context = loop->context;
    const Method *method = loop->task->choice.method;
    const int given_limit = loop->task->options->max_iterations;
    const int own_limit = method->iteration_limit > 0 ? method->iteration_limit : 1000000;
    *step = STEP_FAILED;
    if (should_stop(context) ||
        loop->ending->iterations >= (given_limit == AUTOMATIC ? own_limit : given_limit)) {
        return stop_short(loop);
    }
    clock_enter(&context->clock, PHASE_STEP);
    *step = method->step(loop->core.work);
    clock_enter(&context->clock, PHASE_OTHER);
    TRY(agree(context));
    if (*step == STEP_FAILED && context->stop_reason != STOP_NONE) {
        return stop_short(loop);
    }
    loop->ending->iterations++;
    if (*step != STEP_FAILED) {
        trace_write(&loop->trace, loop->ending->iterations, loop->core.work);
    }
    TRY(agree(context));
    if (*step == STEP_TAKEN) {
        save_if_due(loop);
    }
    return OK;
}

static bool has_answer(const Loop *loop) {
    return loop->best.error <= ROUNDING_MARGIN * loop->task->tolerance;
}

/* The DIMACS gap is absolute for small objectives, so with small data it is met while few digits are right.
 * The iterations then go on for as long as they stay quick. */
static bool is_worth_polishing(const Loop *loop, const Measures *measures, double previous_error) {
    const Scales *scales = &loop->task->stack->stage.units.scales;
    const double size = 16 * scales->x * scales->s + fabs(measures->cx) + fabs(measures->by);
    return loop->best.claim == CLAIM_OPTIMAL && measures->errors.worst < 0.5 * previous_error &&
           measures->errors.dimacs[5] > loop->task->tolerance * size;
}

/* Without an objective, any feasible point is optimal, and zero proves it. So the iterations need not close
 * the gap, which is slow or impossible where there is no interior. */
static bool settle_for_feasible(Loop *loop, const Measures *measures) {
    const Scales *scales = &loop->task->stack->stage.units.scales;
    const double *dimacs = measures->errors.dimacs;
    const double allowed = 0.9 * loop->task->tolerance;
    /* The DIMACS errors are absolute for small data, and would then be met too early. */
    const bool keep_x = scales->largest_c == 0 && dimacs[0] < allowed * fmin(1, scales->largest_b);
    const bool keep_y = scales->largest_b == 0 && dimacs[2] < allowed * fmin(1, scales->largest_c);
    if (loop->task->choice.method->needs.own_path || loop->best.claim != CLAIM_OPTIMAL ||
        !(keep_x || keep_y)) {
        return false;
    }
    best_replace(&loop->best, loop->core.program.space, iterate_point(&loop->core.iterate), CLAIM_OPTIMAL,
                 keep_x, keep_y);
    log_line(loop->context, "%s", "      the point is feasible, and there is no objective to improve");
    return true;
}

/* A solve's error becomes primal infeasibility, so it may be a small part of what is left to do. */
static double allowed_error(const Task *task, const Measures *measures) {
    if (task->choice.method->needs.solves != SOLVES_INEXACT) {
        return 0.02 * task->tolerance;
    }
    const double left = fmax(measures->errors.dimacs[0], 0.1 * fmin(1, measures->errors.dimacs[5]));
    return fmax(0.1 * task->tolerance, 0.01 * left);
}

/* Iterates until the solve is over, or `is_stuck` and in the given trouble. */
static Status follow_path(Loop *loop, Trouble *trouble, bool *is_stuck) {
    const Task *task = loop->task;
    Core *core = &loop->core;
    StallWatch watch = stall_watch_start(task->choice.method->patience(task->choice));
    Step step = STEP_TAKEN;
    for (double previous_error = INFINITY; step != STEP_FAILED;) {
        const Measures measures = measure(&core->monitor, &core->iterate);
        announce_iterate(task->options, core->work, loop->ending->iterations, &measures.errors);
        best_offer(&loop->best, core->program.space, iterate_point(&core->iterate), &measures, true,
                   loop->ending->iterations);
        if ((has_answer(loop) && !is_worth_polishing(loop, &measures, previous_error)) ||
            settle_for_feasible(loop, &measures) || has_stalled(&watch, &measures, &core->iterate) ||
            trouble->solves.gave_up) {
            break;
        }
        previous_error = measures.errors.worst;
        newton_aim(&core->newton, allowed_error(task, &measures), excess_worth_a_rung(core));
        TRY(take_step(loop, &step));
        trouble->solves.was_inaccurate |= core->newton.record.was_inaccurate;
        trouble->solves.gave_up = core->newton.record.gave_up;
    }
    *is_stuck = loop->ending->stop == OUTCOME_NONE && !has_answer(loop);
    return OK;
}

static Status optimise(Loop *loop) {
    announce_heading(loop->context, NULL);
    for (bool goes_on = true; goes_on;) {
        Trouble trouble = {.since = loop->ending->iterations};
        TRY(follow_path(loop, &trouble, &goes_on));
        goes_on = goes_on && rescue(&loop->core, &loop->best, trouble);
    }
    return agree(loop->context);
}

static Status decide(Loop *loop, const Decision *decision) {
    Work *work = loop->core.work;
    announce_heading(loop->context, decision);
    for (Step step = STEP_TAKEN; step == STEP_TAKEN;) {
        TRY(take_step(loop, &step));
        if (step != STEP_FAILED) {
            announce_iterate(loop->task->options, work, loop->ending->iterations, NULL);
        }
    }
    const Finding finding = decision->finding(work);
    best_replace(&loop->best, work->space, finding.point, finding.claim, 1, 1);
    loop->ending->solution.least_eigenvalue = finding.least_eigenvalue;
    return OK;
}

static void loop_destroy(Loop *loop) {
    trace_close(&loop->trace);
    core_destroy(&loop->core);
}

Status run_loop(Context *context, const Task *task, Ending *ending) {
    const Method *method = task->choice.method;
    SCOPED(loop_destroy) Loop loop = {context, task, .ending = ending};
    TRY(core_create(context, task, starts_embedded(task), &loop.core));
    loop.best = best_make(&loop.core.lasting, &loop.core.program);
    trace_open(context, task->options->trace, method->trace, task->iterations > 0, &loop.trace);
    clock_enter(&context->clock, PHASE_OTHER);
    loop.saved_at = MPI_Wtime();
    TRY(start_core(&loop.core, &loop.best));
    if (method->decision) {
        TRY(decide(&loop, method->decision));
    } else if (!has_answer(&loop)) {
        TRY(optimise(&loop));
    }
    ending->advice = method->advice ? method->advice(loop.core.work) : NULL;
    core_strip(&loop.core);
    best_to_solution(&loop.best, loop.core.program.space, &loop.ending->solution);
    return agree(context);
}
