#include "solver/ipm/snapshot.h"

#include <math.h>
#include <string.h>

_Static_assert(sizeof((MethodRecord){0}.numbers) == sizeof((SolverState){0}.numbers),
               "a checkpoint holds them");

/* Of kappa, which is stored in the user's units. */
static double objective_unit(const Core *core) {
    const Scales *scales = &core->task->stage->units.applied;
    return scales->x * scales->s;
}

/* One that is absent has tau = 0. */
static Point second_point(const Core *core, const Best *best, int iterations) {
    const StepRule *rule = core->task->rule;
    if (rule->own_point) {
        return rule->own_point(core->work);
    }
    const Kept *kept = &best->solution;
    return isfinite(kept->error) && kept->iteration != iterations ? kept->point : (Point){0};
}

Status snapshot_save(const Core *core, const Best *best, Checkpoint *checkpoint) {
    SolverState *state = &checkpoint->state;
    const Point second = second_point(core, best, (int)state->iterations);
    MethodRecord record = {0};
    if (core->task->rule->save) {
        core->task->rule->save(core->work, &record);
    }
    state->embedded = core->program.space->embedded;
    state->scaling = core->program.space->scaling;
    state->is_on_stable = core_is_on_stable(core);
    state->single = core->factor.request.single;
    state->correctors = record.correctors;
    state->side = record.side;
    state->dropped = core->dropped_count;
    state->shift = core->factor.request.shift;
    state->kappa = core->iterate.kappa * objective_unit(core);
    state->taus[0] = core->iterate.tau;
    state->taus[1] = second.tau;
    memcpy(state->numbers, record.numbers, sizeof record.numbers);
    TRY(point_to_solution(&core->program, iterate_point(&core->iterate), &checkpoint->points[0]));
    return second.tau != 0 ? point_to_solution(&core->program, second, &checkpoint->points[1]) : OK;
}

/* The best point has no kappa, so the iterations cannot return to it. */
static Status restore_second_point(Core *core, Solution *stored, double tau, Best *best) {
    const StepRule *rule = core->task->rule;
    if (rule->own_point) {
        return point_from_solution(&core->program, stored, rule->own_point(core->work));
    }
    TRY(core_load(core, stored, tau, 0));
    iterate_find_residuals(&core->iterate);
    const Measures measures = measure(&core->monitor, &core->iterate);
    best_offer(best, core->program.space, iterate_point(&core->iterate), &measures, NO_ITERATION);
    return OK;
}

/* Returns what is wrong with the state, or NULL. */
static const char *restore_choices(Core *core, const SolverState *state) {
    const StepRule *rule = core->task->rule;
    if (state->scaling != SCALING_NT && state->scaling != core->task->choice.method->needs.hkm) {
        return "the checkpoint has a scaling that its method lacks";
    }
    space_set_scaling(core->program.space, (Scaling)state->scaling);
    schur_factor_request(&core->factor,
                         (FactorRequest){.single = state->single && core->task->plan.single_budget > 0,
                                         .shift = state->single ? 0 : state->shift});
    MethodRecord record = {state->correctors, state->side, {0}};
    memcpy(record.numbers, state->numbers, sizeof record.numbers);
    return rule->load ? rule->load(core->work, &record) : NULL;
}

Status snapshot_resume(Core *core, Best *best) {
    Context *context = core->pool.context;
    const char *path = core->task->start->path;
    Checkpoint *checkpoint = &core->task->start->stored;
    const SolverState *state = &checkpoint->state;
    const Backend *stable = core->task->stable.backend;
    const bool suits = stable && (stable->takes_hkm || state->scaling == SCALING_NT);
    TRY(state->is_on_stable && suits ? schur_factor_use(&core->factor, stable) : OK);
    const char *complaint = restore_choices(core, state);
    TRY(complaint ? fail(context, ERROR_INPUT, "%s: %s", path, complaint) : OK);
    TRY(state->taus[1] > 0 ? restore_second_point(core, &checkpoint->points[1], state->taus[1], best) : OK);
    TRY(core_load(core, &checkpoint->points[0], state->taus[0], state->kappa / objective_unit(core)));
    TRY(core_use_pattern(core));
    /* Other ranks round differently, and may find a point at the very edge to be outside. */
    for (int digits = 15; !iterate_refresh(&core->iterate); digits--) {
        if (digits == 0) {
            return fail(context, ERROR_INPUT, "%s: the checkpoint's point is not in the cone", path);
        }
        iterate_nudge(&core->iterate, pow(10, -digits), core->work->trial_x);
    }
    return OK;
}
