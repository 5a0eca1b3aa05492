#include "solver/ipm/ipm.h"

#include "driver/announce.h"
#include "driver/pace.h"
#include "io/trace.h"
#include "product/transfer.h"
#include "solver/ipm/fallbacks.h"
#include "solver/ipm/sharpen.h"
#include "solver/ipm/snapshot.h"
#include "solver/ipm/stall.h"
#include "solver/ipm/start.h"

#include <math.h>

/* A ray that merely meets the tolerance is a weak ray. The violation of a true one goes on falling to about
 * the first of these, or at least to the second; if the solution is only far away, it stops, and the
 * iterations find that. */
static const double SHARP_RAY = 1e-16;
static const double LIKELY_RAY = 1e-10;

/* A gap or a backward error this small casts doubt on a ray. */
static const double LOOKS_FEASIBLE = 1e-4;

/* A warm start that is far from any solution hugs the wrong boundary. It is given up after so many steps in a
 * row that are shorter than this. */
static const int MOST_SHORT_STEPS = 2;
static const double SHORT_STEP = 0.05;

static const int MOST_CENTRING_STEPS = 6;

/* The next start is further out by a factor between these. */
static const double NEAREST = 100;
static const double FURTHEST = 1e20;

typedef struct {
    Context *context;
    const Task *task;
    Ending *ending;
    Core core;
    Best best;
    Trace trace;
    Pace pace;
    int short_steps;
} Loop;

static Status save(void *run) {
    const Loop *loop = run;
    return snapshot_save(&loop->core, &loop->best, loop->ending->iterations);
}

/* A step that a limit or a signal cuts short does not count. */
static Status count_step(Loop *loop, Step (*take)(Work *work), Step *step) {
    Context *context = loop->context;
    clock_enter(&context->clock, PHASE_STEP);
    *step = take(loop->core.work);
    clock_enter(&context->clock, PHASE_OTHER);
    TRY(agree(context));
    loop->ending->iterations += *step != STEP_FAILED || context->stop_reason == STOP_NONE;
    if (*step != STEP_FAILED) {
        trace_write(&loop->trace, loop->ending->iterations, loop->core.program.space->degree,
                    loop->core.iterate.gap, loop->core.work);
    }
    return agree(context);
}

/* Takes one step of the method, unless a limit or a signal comes first. */
static Status take_step(Loop *loop, Step *step) {
    *step = STEP_FAILED;
    if (pace_forbids_step(&loop->pace)) {
        return pace_stop_short(&loop->pace);
    }
    TRY(count_step(loop, loop->task->choice.method->step, step));
    if (*step == STEP_FAILED && loop->context->stop_reason != STOP_NONE) {
        return pace_stop_short(&loop->pace);
    }
    if (*step == STEP_TAKEN) {
        pace_save_if_due(&loop->pace);
    }
    return OK;
}

static bool has_solution(const Loop *loop) {
    return loop->best.solution.error <= ROUNDING_MARGIN * loop->task->tolerance;
}

/* Whether the best ray rules out all solutions up to the start's size over this bound. */
static bool has_ray_within(const Loop *loop, double bound) {
    const Kept *ray = &loop->best.ray;
    const double size = ray->claim == CLAIM_PRIMAL_RAY ? loop->core.work->s_size : loop->core.work->x_size;
    return ray->error * size <= bound && (ray->iteration != NO_ITERATION || !loop->task->is_retry);
}

/* The DIMACS gap is absolute for small objectives, so with small data it is met while few digits are right.
 * The iterations then go on for as long as they stay quick. */
static bool is_worth_polishing(const Loop *loop, const Measures *measures, double previous_error) {
    const Units *units = &loop->task->presolved->stage.units;
    const double unit = fmin(units->given.x * units->given.s, units->applied.x * units->applied.s);
    const double size = 16 * unit + fabs(measures->cx) + fabs(measures->by);
    return measures->errors.worst < 0.5 * previous_error &&
           measures->errors.dimacs[5] > loop->task->tolerance * size;
}

/* Without an objective, any feasible point is optimal, and zero proves it. So the iterations need not close
 * the gap, which is slow or impossible where there is no interior. */
static bool settle_for_feasible(Loop *loop, const Measures *measures) {
    const Scales *given = &loop->task->presolved->stage.units.given;
    const Errors *errors = &measures->errors;
    const double allowed = 0.9 * loop->task->tolerance;
    /* The DIMACS errors are absolute for small data, and would then be met too early. */
    const bool keep_x = given->largest_c == 0 && errors->dimacs[0] < allowed * fmin(1, given->largest_b) &&
                        errors->own[PRIMAL] < allowed;
    const bool keep_y = given->largest_b == 0 && errors->dimacs[2] < allowed * fmin(1, given->largest_c) &&
                        errors->own[DUAL] < allowed;
    if (loop->task->choice.method->needs.own_path || !(keep_x || keep_y)) {
        return false;
    }
    keep(&loop->best.solution, loop->core.program.space, iterate_point(&loop->core.iterate), CLAIM_OPTIMAL,
         keep_x, keep_y);
    log_line(loop->context, "%s", "      the point is feasible, and there is no objective to improve");
    return true;
}

/* A solve's error becomes primal infeasibility, so it may be a small part of what is left to do. */
static double allowed_error(const Task *task, const Errors *errors) {
    if (task->choice.method->needs.solves != SOLVES_INEXACT) {
        return 0.02 * task->tolerance;
    }
    const double left = fmax(fmax(errors->dimacs[0], errors->own[PRIMAL]), 0.1 * fmin(1, errors->dimacs[5]));
    return fmax(0.1 * task->tolerance, 0.01 * left);
}

static double residual_of(const Errors *errors) {
    return fmax(fmax(errors->dimacs[0], errors->dimacs[2]), fmax(errors->own[PRIMAL], errors->own[DUAL]));
}

static double residual_to_keep(const Task *task, const Errors *errors) {
    return task->residual_floor > 0 ? fmin(1, task->residual_floor / residual_of(errors)) : 0;
}

/* Where a side has no interior, the other's iterate grows as the gap over the residual, and ruins M. So
 * residuals that are ahead of the gap fall only as fast as it does, as they would in the embedding. */
static double lead_of_residuals(const Errors *errors) {
    return fmin(1, fabs(errors->dimacs[5]) / residual_of(errors));
}

/* While only the residuals fall short, a smaller gap would just spoil the Newton system. */
static double gap_to_keep(const Task *task, const Errors *errors) {
    const bool residuals_lag = errors->dimacs[5] < task->tolerance && errors->worst > task->tolerance;
    return residuals_lag ? fmin(0.8, 0.1 * task->tolerance / fabs(errors->dimacs[5])) : 0;
}

static void note_feasible_sides(const Measures *measures, Signs *signs) {
    const Errors *errors = &measures->errors;
    const bool objectives_meet = fabs(measures->cx - measures->by) < LOOKS_FEASIBLE * fabs(measures->cx) &&
                                 errors->dimacs[5] <= LOOKS_FEASIBLE;
    for (Side side = PRIMAL; side <= DUAL; side++) {
        signs->looked_feasible[side] |= objectives_meet || errors->backward[side] <= LOOKS_FEASIBLE;
    }
}

static bool is_jammed(const Loop *loop) {
    return loop->short_steps >= MOST_SHORT_STEPS && loop->task->start->kind == START_WARM &&
           !loop->task->choice.method->needs.own_path && loop->best.solution.error > LOOKS_FEASIBLE;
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
        note_feasible_sides(&measures, &loop->ending->signs);
        const double ray_before = loop->best.ray.error;
        best_offer(&loop->best, core->program.space, iterate_point(&core->iterate), &measures,
                   loop->ending->iterations);
        const bool has_ray =
            has_ray_within(loop, loop->best.ray.error < 0.5 * ray_before ? SHARP_RAY : LIKELY_RAY);
        if (has_ray || (has_solution(loop) && !is_worth_polishing(loop, &measures, previous_error)) ||
            settle_for_feasible(loop, &measures) || has_stalled(&watch, &measures, &core->iterate) ||
            trouble->solves.gave_up || is_jammed(loop)) {
            break;
        }
        previous_error = measures.errors.worst;
        newton_aim(&core->newton, (Aim){core->monitor.weights.rows, allowed_error(task, &measures.errors),
                                        effort_for_solves(core, &loop->best),
                                        measures.errors.own[DUAL] > 0.1 * task->tolerance});
        core->work->residual_kept = residual_to_keep(task, &measures.errors);
        core->work->residual_lead = task->presolved->stage.has_ties ? 0 : lead_of_residuals(&measures.errors);
        core->work->gap_kept = has_solution(loop) ? 0 : gap_to_keep(task, &measures.errors);
        TRY(take_step(loop, &step));
        const Steps steps = core->work->steps;
        loop->short_steps = fmin(steps.primal, steps.dual) < SHORT_STEP ? loop->short_steps + 1 : 0;
        trouble->solves.was_inaccurate |= core->newton.record.was_inaccurate;
        trouble->solves.gave_up = core->newton.record.gave_up;
    }
    *is_stuck =
        loop->ending->stop == OUTCOME_NONE && !has_solution(loop) && !has_ray_within(loop, LIKELY_RAY);
    return OK;
}

static bool has_square(const Problem *problem) {
    return problem_has_cone(problem, CONE_SECOND_ORDER) || problem_has_cone(problem, CONE_ROTATED);
}

/* A step that fails, or leaves the tolerance, changes nothing. */
static Status step_beyond_solution(Loop *loop, Step (*take)(Work *work), Step *step) {
    const Task *task = loop->task;
    Core *core = &loop->core;
    *step = STEP_FAILED;
    if (pace_forbids_step(&loop->pace)) {
        return OK;
    }
    TRY(count_step(loop, take, step));
    if (*step == STEP_FAILED) {
        return OK;
    }
    const Measures measures = measure(&core->monitor, &core->iterate);
    announce_iterate(task->options, core->work, loop->ending->iterations, &measures.errors);
    if (measures.errors.worst <= ROUNDING_MARGIN * task->tolerance) {
        keep(&loop->best.solution, core->program.space, iterate_point(&core->iterate), CLAIM_OPTIMAL, 1, 1);
    } else {
        *step = STEP_FAILED;
    }
    return OK;
}

/* On a curved boundary, a point whose objective is within the gap of the optimum may be the root of that
 * away. On the central path it is only about the gap away, and a step from there follows the path closely.
 * Users of quadratic models read the point itself. */
static Status refine_point(Loop *loop) {
    const Method *method = loop->task->choice.method;
    Step step = STEP_TAKEN;
    for (int k = 0; k < MOST_CENTRING_STEPS && step == STEP_TAKEN; k++) {
        TRY(step_beyond_solution(loop, method->centre, &step));
    }
    loop->core.work->gap_kept = 0;
    return step == STEP_FAILED ? OK : step_beyond_solution(loop, method->step, &step);
}

static Status optimise(Loop *loop) {
    announce_heading(loop->context, NULL);
    for (bool goes_on = true; goes_on;) {
        Trouble trouble = {.since = loop->ending->iterations};
        TRY(follow_path(loop, &trouble, &goes_on));
        goes_on = goes_on && !is_jammed(loop) &&
                  rescue(&loop->core, &loop->best, trouble, &loop->ending->signs.rescues);
    }
    TRY(agree(loop->context));
    const bool is_at_solution =
        has_solution(loop) && loop->best.solution.iteration == loop->ending->iterations;
    if (is_at_solution && loop->task->choice.method->centre && has_square(loop->core.program.problem)) {
        TRY(refine_point(loop));
    }
    return OK;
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
    keep(&loop->best.solution, work->space, finding.point, finding.claim, 1, 1);
    loop->ending->solution.least_eigenvalue = finding.least_eigenvalue;
    return OK;
}

/* A ray shows that the side which it speaks against is no smaller than the inverse of its violation. */
static Status record_sizes(const Core *core, const Kept *ray, Ending *ending) {
    PointSizes *sizes = &ending->sizes;
    const Units *units = core->monitor.units;
    const double least_x = ray->claim == CLAIM_DUAL_RAY ? 1 / ray->error : 1;
    const double least_s = ray->claim == CLAIM_PRIMAL_RAY ? 1 / ray->error : 1;
    TRY(vector_to_diagonal(core->program.space, core->iterate.x, &sizes->x));
    TRY(vector_to_diagonal(core->program.space, core->iterate.s, &sizes->s));
    bool is_near = true;
    for (int64_t i = 0; i < sizes->x.count; i++) {
        const double weight =
            row_value_or_one(units->weights, sizes->x.items[i].block, sizes->x.items[i].row);
        const double x = fmin(fmax(least_x, sizes->x.items[i].value / core->iterate.tau), FURTHEST);
        const double s = fmin(fmax(least_s, sizes->s.items[i].value / core->iterate.tau), FURTHEST);
        is_near &= x <= NEAREST * core->work->x_size && s <= NEAREST * core->work->s_size;
        sizes->x.items[i].value = x * units->applied.x / weight;
        sizes->s.items[i].value = s * units->applied.s * weight;
    }
    ending->signs.went_far = !comm_all(core->pool.context, is_near);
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
    loop.pace = (Pace){context, task, ending, save, &loop, MPI_Wtime()};
    TRY(start_core(&loop.core, &loop.best));
    if (method->decision) {
        TRY(decide(&loop, method->decision));
    } else if (!has_solution(&loop) && !has_ray_within(&loop, LIKELY_RAY)) {
        TRY(optimise(&loop));
    }
    ending->advice = method->advice ? method->advice(loop.core.work) : NULL;
    ending->signs.has_converged = has_solution(&loop);
    TRY(record_sizes(&loop.core, &loop.best.ray, ending));
    const bool has_ray = loop.best.ray.claim != CLAIM_NOTHING && !ending->signs.has_converged &&
                         (!was_cut_short(ending->stop) || has_ray_within(&loop, task->tolerance));
    if (has_ray && loop.best.ray.claim == CLAIM_DUAL_RAY && loop.best.ray.error > 0) {
        TRY(sharpen_dual_ray(&loop.core.monitor, &loop.best.ray));
    }
    core_strip(&loop.core);
    TRY(kept_to_solution(&loop.best.solution, &loop.core.program, &ending->solution));
    return has_ray ? kept_to_solution(&loop.best.ray, &loop.core.program, &ending->ray) : OK;
}
