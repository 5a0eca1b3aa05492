#include "solver/ipm/path.h"

#include "solver/report.h"

#include <math.h>

/* A ray that merely meets the tolerance is unconfirmed. The violation of a true one goes on falling to about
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

bool path_has_solution(const Path *path) {
    return path->best.solution.error <= ROUNDING_MARGIN * path->task->tolerance;
}

bool path_has_ray_within(const Path *path, double bound) {
    const Kept *ray = &path->best.ray;
    const double size = ray->claim == CLAIM_PRIMAL_RAY ? path->core.work->s_size : path->core.work->x_size;
    return ray->error * size <= bound && (ray->iteration != NO_ITERATION || !path->task->variation.is_retry);
}

/* The DIMACS gap is absolute for small objectives, so with small data it is met while few digits are right.
 * The iterations then go on for as long as they stay quick. */
static bool is_worth_polishing(const Path *path, const Measures *measures, double previous_error) {
    const Units *units = &path->task->stage->units;
    const double unit = fmin(units->given.x * units->given.s, units->applied.x * units->applied.s);
    const double size = 16 * unit + fabs(measures->cx) + fabs(measures->by);
    return measures->errors.worst < 0.5 * previous_error &&
           measures->errors.dimacs[5] > path->task->tolerance * size;
}

/* Without an objective, any feasible point is optimal, and zero proves it. So the iterations need not close
 * the gap, which is slow or impossible where there is no interior. */
static bool settle_for_feasible(Path *path, const Measures *measures) {
    const Scales *given = &path->task->stage->units.given;
    const Errors *errors = &measures->errors;
    const double allowed = 0.9 * path->task->tolerance;
    /* The DIMACS errors are absolute for small data, and would then be met too early. */
    const bool keep_x = given->largest_c == 0 && errors->dimacs[0] < allowed * fmin(1, given->largest_b) &&
                        errors->own[PRIMAL] < allowed;
    const bool keep_y = given->largest_b == 0 && errors->dimacs[2] < allowed * fmin(1, given->largest_c) &&
                        errors->own[DUAL] < allowed;
    if (path->task->choice.method->has_own_path || !(keep_x || keep_y)) {
        return false;
    }
    keep(&path->best.solution, path->core.program.space, iterate_point(&path->core.iterate), CLAIM_OPTIMAL,
         keep_x, keep_y);
    log_line(path->context, "%s", "      the point is feasible, and there is no objective to improve");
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
    return task->variation.residual_floor > 0 ? fmin(1, task->variation.residual_floor / residual_of(errors))
                                              : 0;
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

static bool is_jammed(const Path *path) {
    return path->short_steps >= MOST_SHORT_STEPS && path->task->start->kind == START_WARM &&
           !path->task->choice.method->has_own_path && path->best.solution.error > LOOKS_FEASIBLE;
}

/* Measures the iterate, and returns whether another step towards a solution is wanted. It then aims that
 * step. */
static bool aim(Path *path) {
    const Task *task = path->task;
    Core *core = &path->core;
    const Measures measures = measure(&core->monitor, &core->iterate);
    report_newton_step(path->context, path->launch, &measures.errors, core->work->steps);
    note_feasible_sides(&measures, &path->signs);
    const double ray_before = path->best.ray.error;
    best_offer(&path->best, core->program.space, iterate_point(&core->iterate), &measures,
               path->launch.progress->iterations);
    const bool has_ray =
        path_has_ray_within(path, path->best.ray.error < 0.5 * ray_before ? SHARP_RAY : LIKELY_RAY);
    if (has_ray || (path_has_solution(path) && !is_worth_polishing(path, &measures, path->previous_error)) ||
        settle_for_feasible(path, &measures) || has_stalled(&path->watch, &measures, &core->iterate) ||
        path->trouble.solves.gave_up || is_jammed(path)) {
        return false;
    }
    path->previous_error = measures.errors.worst;
    newton_aim(&core->newton, (Aim){core->monitor.weights.rows, allowed_error(task, &measures.errors),
                                    effort_for_solves(core, &path->best),
                                    measures.errors.own[DUAL] > 0.1 * task->tolerance});
    core->work->residual_kept = residual_to_keep(task, &measures.errors);
    core->work->gap_kept = path_has_solution(path) ? 0 : gap_to_keep(task, &measures.errors);
    const bool may_lead = !task->stage->has_ties && core->work->gap_kept == 0;
    core->work->residual_lead = may_lead ? lead_of_residuals(&measures.errors) : 0;
    return true;
}

static bool aim_afresh(Path *path) {
    path->watch = stall_watch_start(path->task->rule->patience(path->task->choice));
    path->trouble = (Trouble){.since = path->launch.progress->iterations};
    path->previous_error = INFINITY;
    return aim(path);
}

static bool has_answer(const Path *path) {
    return path_has_solution(path) || path_has_ray_within(path, LIKELY_RAY);
}

/* On a curved boundary, a point whose objective is within the gap of the optimum may be the root of that
 * away. On the central path it is only about the gap away, and a step from there follows the path closely.
 * Users of quadratic models read the point itself. */
static bool is_worth_centring(const Path *path) {
    const Problem *problem = path->core.program.problem;
    return path_has_solution(path) && path->best.solution.iteration == path->launch.progress->iterations &&
           path->task->rule->centre &&
           (problem_has_cone(problem, CONE_SECOND_ORDER) || problem_has_cone(problem, CONE_ROTATED));
}

static void go_on(Path *path, bool is_aimed) {
    while (!is_aimed && !has_answer(path) && !is_jammed(path) &&
           fall_back(&path->core, &path->best, path->trouble, &path->signs)) {
        is_aimed = aim_afresh(path);
    }
    if (!is_aimed && path->context->error == OK && is_worth_centring(path)) {
        path->leg = LEG_CENTRING;
    } else {
        path->launch.progress->is_over = !is_aimed;
    }
}

/* A step beyond the solution counts only if it stays within the tolerance. */
static bool keep_refined_point(Path *path) {
    Core *core = &path->core;
    const Measures measures = measure(&core->monitor, &core->iterate);
    report_newton_step(path->context, path->launch, &measures.errors, core->work->steps);
    const bool is_within = measures.errors.worst <= ROUNDING_MARGIN * path->task->tolerance;
    if (is_within) {
        keep(&path->best.solution, core->program.space, iterate_point(&core->iterate), CLAIM_OPTIMAL, 1, 1);
    }
    return is_within;
}

void path_begin(Path *path) {
    if (has_answer(path)) {
        path->launch.progress->is_over = true;
        return;
    }
    report_newton_heading(path->context);
    go_on(path, aim_afresh(path));
}

void path_assess(Path *path, Step last) {
    Core *core = &path->core;
    if (path->leg == LEG_TO_SOLUTION) {
        const Steps steps = core->work->steps;
        path->short_steps = fmin(steps.primal, steps.dual) < SHORT_STEP ? path->short_steps + 1 : 0;
        path->trouble.solves.was_inaccurate |= core->newton.record.was_inaccurate;
        path->trouble.solves.gave_up = core->newton.record.gave_up;
        go_on(path, last != STEP_FAILED && aim(path));
        return;
    }
    path->launch.progress->is_over =
        last == STEP_FAILED || !keep_refined_point(path) || path->leg == LEG_LAST_STEP;
    if (last == STEP_FINAL || ++path->centring_steps == MOST_CENTRING_STEPS) {
        path->leg = LEG_LAST_STEP;
        core->work->gap_kept = 0;
    }
}
