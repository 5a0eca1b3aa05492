#include "solver/report.h"

#include "verify/verify.h"

#include <math.h>
#include <stdio.h>

static const double SECONDS_BETWEEN_LINES = 2;

/* The log leaves out a shorter time that is left. */
static const double WORTH_WAITING = 1;

void report_newton_heading(Context *context) {
    log_line(context, "%s", "");
    log_line(
        context, "%s",
        "iter  primal objective   dual objective  p.infeas d.infeas     gap p.step d.step  seconds    left");
}

void report_first_order_heading(Context *context) {
    log_line(context, "%s", "");
    log_line(context, "%s",
             "  step  primal objective   dual objective  p.infeas d.infeas     gap   seconds    left");
}

static sdpmpi_progress in_users_terms(Context *context, Launch launch, Errors errors, Steps steps) {
    const bool swapped = launch.input->plan.problem->swapped;
    Progress *progress = launch.progress;
    const Milestone now = {progress->iterations, clock_total(&context->clock), errors.worst};
    return (sdpmpi_progress){
        .iteration = now.step,
        .primal_objective = errors.primal_objective,
        .dual_objective = errors.dual_objective,
        .primal_infeasibility = errors.dimacs[swapped ? 2 : 0],
        .dual_infeasibility = errors.dimacs[swapped ? 0 : 2],
        .gap = errors.dimacs[5],
        .primal_step = swapped ? steps.dual : steps.primal,
        .dual_step = swapped ? steps.primal : steps.dual,
        .seconds = now.seconds,
        .seconds_left = pace_note(&progress->pace, now, launch.input->tolerance),
    };
}

typedef struct {
    char text[32];
} Column;

static Column time_left(const sdpmpi_progress *at) {
    Column column = {""};
    if (at->seconds_left >= WORTH_WAITING) {
        snprintf(column.text, sizeof column.text, " %7.0f", at->seconds_left);
    }
    return column;
}

static void tell_caller(const Context *context, const SolverInput *input, const sdpmpi_progress *at) {
    if (input->callback && context->rank == 0) {
        input->callback(at, input->callback_user);
    }
}

void report_newton_step(Context *context, Launch launch, const Errors *errors, Steps steps) {
    const sdpmpi_progress at = in_users_terms(context, launch, errors ? *errors : no_verdict().errors, steps);
    if (errors) {
        launch.progress->errors = *errors;
        log_line(context, "%4d  %+.8e  %+.8e  %7.1e  %7.1e  %7.1e  %4.2f  %4.2f  %8.2f%s",
                 launch.progress->iterations, at.primal_objective, at.dual_objective, at.primal_infeasibility,
                 at.dual_infeasibility, at.gap, at.primal_step, at.dual_step, at.seconds,
                 time_left(&at).text);
    }
    tell_caller(context, launch.input, &at);
}

/* <x,s> is 0 at every point of ADMM, so the gap is that of the objectives. */
Status assess_first_order_step(Context *context, Launch launch, void *self, Step last) {
    (void)self;
    Progress *progress = launch.progress;
    progress->is_over = last != STEP_TAKEN;
    if (!progress->is_over && clock_total(&context->clock) <= progress->reported_at + SECONDS_BETWEEN_LINES) {
        return OK;
    }
    sdpmpi_progress at = in_users_terms(context, launch, progress->errors, (Steps){1, 1});
    at.gap = fabs(progress->errors.dimacs[4]);
    log_line(context, "%6d  %+.8e  %+.8e  %7.1e  %7.1e  %7.1e  %8.2f%s", progress->iterations,
             at.primal_objective, at.dual_objective, at.primal_infeasibility, at.dual_infeasibility, at.gap,
             at.seconds, time_left(&at).text);
    tell_caller(context, launch.input, &at);
    progress->reported_at = clock_total(&context->clock);
    return OK;
}
