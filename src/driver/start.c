#include "driver/start.h"

#include "base/array.h"
#include "driver/snapshot.h"
#include "newton/dependence.h"

#include <math.h>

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
    return task->choice.method->needs.embedding || !has_cone(&task->stack->stage.problem) ||
           (start->kind == START_RESUMED && start->stored.state.embedded);
}

static void offer_dual_ray(const Core *core, Vector y, Best *best) {
    const Point ray = {core->work->trial_x, y, core->work->trial_s, 1, 0};
    const Measures measures = measure_dual_ray(&core->monitor, y);
    array_zero(core->program.space->length, ray.x);
    program_slack(&core->program, 0, y, ray.s);
    best_offer(best, core->program.space, ray, &measures, false, NO_ITERATION);
}

/* A constraint without entries cannot be met unless its right-hand side is 0. */
static bool has_impossible_row(const Core *core, Vector y) {
    vector_multiply(core->monitor.units->scales.is_used, core->program.b, y);
    vector_combine(1, core->program.b, -1, y, y);
    return vector_norm(y) > 0;
}

static void start_at_own_point(Core *core, Vector y, Best *best) {
    const Method *method = core->task->choice.method;
    method->start(core->work);
    if (!method->decision) {
        const Dependence dependence = examine_dependence(&core->newton, y);
        core->dropped_count = dependence.dropped;
        if (dependence.contradicts) {
            offer_dual_ray(core, y, best);
        }
    }
}

/* A point that solves a nearby problem hugs the boundary, where Newton's method has no room to remove the new
 * residuals. So it is moved inward by as much as they amount to. */
static Status start_warm(Core *core) {
    Iterate *iterate = &core->iterate;
    const Space *space = iterate->space;
    TRY(core_load(core, &core->task->start->stored.points[0], 1, 0));
    TRY(core_use_pattern(core));
    iterate_find_residuals(iterate);
    const double residual = sqrt(vector_dot(iterate->primal_residual, iterate->primal_residual) +
                                 space_dot(space, iterate->dual_residual, iterate->dual_residual));
    const double least_of_x = space_least_eigenvalue(space, PRIMAL, iterate->x);
    const double outside = fmax(0, -fmin(least_of_x, space_least_eigenvalue(space, DUAL, iterate->s)));
    iterate_nudge(iterate, 2 * outside + residual + 1e-12, core->work->trial_x);
    if (!iterate_refresh(iterate)) {
        log_line(space->context, "      starting afresh: the initial point cannot be moved into the cone");
        core->task->choice.method->start(core->work);
    }
    return OK;
}

Status start_core(Core *core, Best *best) {
    Context *context = core->pool.context;
    const Start *start = core->task->start;
    const Vector y = vector_make(&core->pool, core->program.b.length);
    TRY(agree(context));
    if (!core->task->choice.method->decision && has_impossible_row(core, y)) {
        offer_dual_ray(core, y, best);
    }
    if (best->error <= ROUNDING_MARGIN * core->task->tolerance) {
        return OK;
    }
    if (start->kind == START_RESUMED) {
        if (start->stored.state.dropped) { /* finding them again costs a factorisation */
            start_at_own_point(core, y, best);
        }
        TRY(agree(context));
        return snapshot_resume(core, best);
    }
    if (start->kind == START_WARM && has_cone(core->program.problem)) {
        return start_warm(core);
    }
    TRY(core_use_pattern(core));
    start_at_own_point(core, y, best);
    return agree(context);
}
