#include "solver/ipm/start.h"

#include "base/array.h"
#include "newton/dependence.h"
#include "solver/ipm/snapshot.h"

#include <float.h>
#include <math.h>

/* An error that a solution may keep, and that therefore proves no ray. */
static const double DROP_TOLERANCE = 1e-11;

static const double GUESS_ERROR = 1e-2;

/* A stale start is moved in by at least so many tolerances. It then takes a step, which brackets its value.
 */
static const double ROOM_FOR_A_STEP = 10;

/* Two answers are extrapolated if that removes this share of the squared residuals, within so many times
 * their distance. */
static const double LEAST_EXPLAINED = 0.9;
static const double FURTHEST_LEAP = 10;

static bool has_cone(const Problem *problem) {
    for (int64_t block = 0; block < problem->block_count; block++) {
        if (problem->blocks[block].kind != CONE_FREE) {
            return true;
        }
    }
    return false;
}

/* Without a cone, only the embedding's scalar gives the iterations a mu. */
bool starts_embedded(const Task *task) {
    const Start *start = task->start;
    return task->rule->needs_embedding || !has_cone(&task->stage->problem) ||
           (start->kind == START_RESUMED && start->stored.state.embedded);
}

static void offer_ray(const Core *core, Claim claim, Vector y, Best *best) {
    const Point ray = {core->work->trial_x, y, core->work->trial_s, 1, 0};
    const Measures measures = measure_ray(&core->monitor, claim, ray);
    best_offer(best, core->program.space, ray, &measures, NO_ITERATION);
}

/* A constraint without entries cannot be met unless its right-hand side is 0, or what rounding made of 0. */
static void offer_impossible_rows(const Core *core, Vector y, Best *best) {
    index_set_take(core->program.rows, core->monitor.units->applied.is_used, y.values);
    vector_multiply(y, core->program.b, y);
    vector_combine(1, core->program.b, -1, y, y);
    if (vector_weighted_norm(core->monitor.weights.rows, y) >
        fmin(DROP_TOLERANCE, 0.1 * core->task->tolerance)) {
        offer_ray(core, CLAIM_DUAL_RAY, y, best);
    }
}

/* Outside the embedding, dependent free columns let a ray grow by itself. Inside, they stop the solves. */
static void offer_free_ray(Core *core, Vector work, Best *best) {
    if (core->program.space->embedded && find_free_ray(&core->newton, core->work->trial_x, work) &&
        sqrt(space_dot(core->program.space, core->work->trial_x, core->work->trial_x)) > DBL_EPSILON) {
        offer_ray(core, CLAIM_PRIMAL_RAY, work, best);
    }
}

static Status start_at_own_point(Core *core, bool examines_rows, Best *best) {
    SCOPED(pool_release) Pool pool = {.context = core->pool.context};
    const StepRule *rule = core->task->rule;
    const Vector y = vector_like(&pool, core->program.b);
    const Vector work = vector_like(&pool, core->program.b);
    TRY(agree(pool.context));
    rule->start(core->work);
    if (rule->decision) {
        return OK;
    }
    offer_impossible_rows(core, y, best);
    if (examines_rows && best->ray.error > 0) {
        const Dependence dependence = examine_dependence(&core->newton, y, work);
        core->dropped_count = dependence.dropped;
        if (dependence.contradicts) {
            offer_ray(core, CLAIM_DUAL_RAY, y, best);
        }
    }
    offer_free_ray(core, work, best);
    return agree(pool.context);
}

Status restart_core(Core *core, Best *best) {
    return start_at_own_point(core, false, best);
}

static double square_of_residuals(const Iterate *iterate) {
    return vector_dot(iterate->primal_residual, iterate->primal_residual) +
           space_dot(iterate->space, iterate->dual_residual, iterate->dual_residual);
}

/* So much of the identity brings both sides as far inside as one was outside. */
static double way_into_cone(const Space *space, Point point) {
    const double least_of_x = space_least_eigenvalue(space, PRIMAL, point.x);
    return 2 * fmax(0, -fmin(least_of_x, space_least_eigenvalue(space, DUAL, point.s)));
}

/* Where the data has moved on along a line, so has the solution, to first order. The residuals are linear in
 * the point, and so show how far. This loads the last answer, and goes that far beyond it. */
static Status load_extrapolated(Core *core) {
    Iterate *iterate = &core->iterate;
    const Space *space = iterate->space;
    SCOPED(pool_release) Pool pool = {.context = space->context};
    Point move = point_make(&pool, &core->program);
    const Vector of_primal = vector_like(&pool, core->program.b);
    double *of_dual = space_new_vector(space, &pool);
    TRY(agree(pool.context));
    TRY(core_load(core, &core->task->start->stored.points[1], 1, 0));
    iterate_find_residuals(iterate);
    point_copy(space, iterate_point(iterate), &move);
    vector_copy(iterate->primal_residual, of_primal);
    array_copy(space->length, iterate->dual_residual, of_dual);
    TRY(core_load(core, &core->task->start->stored.points[0], 1, 0));
    iterate_find_residuals(iterate);
    vector_add(-1, iterate->primal_residual, of_primal);
    array_add(space->length, -1, iterate->dual_residual, of_dual);
    const double product =
        vector_dot(of_primal, iterate->primal_residual) + space_dot(space, of_dual, iterate->dual_residual);
    const double length = product / (vector_dot(of_primal, of_primal) + space_dot(space, of_dual, of_dual));
    const double square = square_of_residuals(iterate);
    if (!(length * product > LEAST_EXPLAINED * square && fabs(length) < FURTHEST_LEAP)) {
        return OK;
    }
    array_combine(space->length, 1 + length, iterate->x, -length, move.x, move.x);
    array_combine(space->length, 1 + length, iterate->s, -length, move.s, move.s);
    vector_combine(1 + length, iterate->y, -length, move.y, move.y);
    if (way_into_cone(space, move) <
        sqrt(square)) { /* It is not if another face has become the solution's. */
        iterate_set(iterate, move);
    }
    return OK;
}

/* A point that solves a nearby problem hugs the boundary, where Newton's method has no room to remove the new
 * residuals. So it is moved inward by as much as they amount to. */
static Status start_warm(Core *core) {
    Iterate *iterate = &core->iterate;
    const Space *space = iterate->space;
    Start *start = core->task->start;
    TRY(start->has_earlier ? load_extrapolated(core) : core_load(core, &start->stored.points[0], 1, 0));
    TRY(core_use_pattern(core));
    core->work->is_warm = true;
    iterate_find_residuals(iterate);
    const double residual = sqrt(square_of_residuals(iterate));
    const double least = start->is_stale ? ROOM_FOR_A_STEP * core->task->tolerance : 1e-12;
    iterate_nudge(iterate, way_into_cone(space, iterate_point(iterate)) + residual + least,
                  core->work->trial_x);
    if (!iterate_refresh(iterate)) {
        log_line(space->context, "      starting afresh: the initial point cannot be moved into the cone");
        core->task->rule->start(core->work);
    }
    return OK;
}

Status start_core(Core *core, Best *best) {
    const Start *start = core->task->start;
    if (start->kind == START_RESUMED) { /* finding dropped rows again costs a factorisation */
        TRY(start->stored.state.dropped ? start_at_own_point(core, true, best) : OK);
        return snapshot_resume(core, best);
    }
    if (start->kind == START_WARM && has_cone(core->program.problem)) {
        return start_warm(core);
    }
    TRY(core_use_pattern(core));
    TRY(start_at_own_point(core, true, best));
    const StepRule *rule = core->task->rule;
    if (rule->guess && !core->task->variation.is_retry && !core->program.space->embedded &&
        best->ray.claim == CLAIM_NOTHING) {
        measure(&core->monitor, &core->iterate);
        newton_aim(
            &core->newton,
            (Aim){core->monitor.weights.rows, GUESS_ERROR, {MOST_REFINEMENTS, {INFINITY, INFINITY}}, false});
        rule->guess(core->work);
    }
    return agree(core->pool.context);
}
