#include "solver/ipm/fallbacks.h"

#include "base/rates.h"
#include "solver/ipm/start.h"

#include <math.h>
#include <stdio.h>

static const double HARMFUL_SHIFT = 1e-6;
static const double FACTORS_FOR_A_DIGIT = 2;
static const double LEAST_REFINEMENTS = 8;

typedef struct {
    Core *core;
    Best *best;
    const Kept *earlier; /* The iterate goes back to this point, unless it is NULL. */
    bool is_inaccurate;
} Failure;

static Prospect prospect_of_stable(const Core *core) {
    const bool is_open = !core_is_on_stable(core) && core->program.space->scaling != SCALING_HKM_IN_NT_FRAME;
    return is_open ? core->task->stable.prospect : PROSPECT_OUT_OF_REACH;
}

static double cost_to_reach(const Task *task, const Kept *kept) {
    return (kept->iteration - task->iterations) * task->plan.iteration_cost;
}

/* What is left then is mostly the rounding of a large point, which a second path would meet too. */
static bool lacks_only_a_dear_digit(const Core *core, const Best *best) {
    const Task *task = core->task;
    const Kept *kept = &best->solution;
    return kept->error < 10 * task->tolerance && !task->choice.method->has_own_path &&
           cost_to_reach(task, kept) >= (core_is_on_stable(core) ? COST_OF_A_MOMENT : COST_OF_A_LONG_RUN);
}

/* A stable back end goes on from the same point, so a few of its factors get that digit. */
static bool is_stable_worth_a_digit(const Core *core, const Best *best) {
    const Prospect stable = prospect_of_stable(core);
    const double cost = FACTORS_FOR_A_DIGIT * core->task->stable.cost;
    return stable == PROSPECT_CHEAP ||
           (stable == PROSPECT_DEAR && cost <= cost_to_reach(core->task, &best->solution));
}

static bool settles_for_near(const Core *core, const Best *best) {
    return lacks_only_a_dear_digit(core, best) && !is_stable_worth_a_digit(core, best);
}

static bool can_embed(const Core *core) {
    return !core->program.space->embedded && !core->task->choice.method->has_own_path;
}

/* The two solves of an iteration may cost as much as a stable factor would. Free variables need their steps
 * with any factor. */
static int refinements_beside_stable(const Core *core) {
    const double worth = core->task->stable.cost / (2 * core->task->plan.refinement_cost);
    return core->newton.refiner.free.count > 0 ? MOST_REFINEMENTS
                                               : (int)fmin(fmax(worth, LEAST_REFINEMENTS), MOST_REFINEMENTS);
}

/* A shifted factor often carries the iterations home even though it misses the energy bound. So a dear
 * fallback waits until the residual itself suffers. */
Effort effort_for_solves(const Core *core, const Best *best) {
    const Prospect stable = prospect_of_stable(core);
    if (stable == PROSPECT_CHEAP) {
        return (Effort){refinements_beside_stable(core), {10, 10}};
    }
    if (settles_for_near(core, best)) {
        return (Effort){MOST_REFINEMENTS / 4, {INFINITY, 100}};
    }
    const double under_nt = stable == PROSPECT_DEAR ? 100 : INFINITY;
    return (Effort){MOST_REFINEMENTS,
                    {INFINITY, core->program.space->scaling == SCALING_HKM ? 10 : under_nt}};
}

static void log_fallback(Failure failure, const char *action) {
    log_line(failure.core->pool.context, "      %s: %s", action,
             failure.is_inaccurate ? "refinement no longer reaches the accuracy needed"
                                   : "the iterations stalled");
}

/* False if there is no interior point to go on from. */
static bool resume_in_interior(Failure failure) {
    if (failure.earlier) {
        iterate_set(&failure.core->iterate, failure.earlier->point);
    }
    return iterate_refresh(&failure.core->iterate);
}

static bool turn_to_nt(Failure failure) {
    Core *core = failure.core;
    if (!failure.is_inaccurate || core->program.space->scaling != SCALING_HKM) {
        return false;
    }
    log_fallback(failure, "turning to Nesterov-Todd scaling");
    space_set_scaling(core->program.space, SCALING_NT);
    schur_factor_request(&core->factor, (FactorRequest){0});
    return resume_in_interior(failure);
}

static bool turn_to_stable(Failure failure, const char *action) {
    if (!failure.is_inaccurate || prospect_of_stable(failure.core) == PROSPECT_OUT_OF_REACH ||
        settles_for_near(failure.core, failure.best) || !resume_in_interior(failure)) {
        return false;
    }
    log_fallback(failure, action);
    return schur_factor_use(&failure.core->factor, failure.core->task->stable.backend) == OK;
}

/* Under HKM scaling the fault is mostly the factor's. Nesterov-Todd scaling goes first only if that is dear.
 */
static bool turn_to_double_doubles(Failure failure) {
    const Core *core = failure.core;
    return core->task->stable.backend == &DOUBLE_DOUBLE_BACKEND &&
           (core->program.space->scaling == SCALING_NT || prospect_of_stable(core) == PROSPECT_CHEAP) &&
           turn_to_stable(failure, "turning to double-doubles for the Schur complement");
}

static bool turn_to_qr(Failure failure) {
    const Backend *backend = failure.core->task->stable.backend;
    if (!backend || !backend->lift) {
        return false;
    }
    char action[MESSAGE_CAPACITY];
    snprintf(action, sizeof action, "turning to %s of the scaled constraints", backend->name);
    return turn_to_stable(failure, action);
}

static bool restart_in_embedding(Failure failure) {
    Core *core = failure.core;
    if (!can_embed(core) || lacks_only_a_dear_digit(core, failure.best)) {
        return false;
    }
    log_fallback(failure, "restarting in the homogeneous embedding");
    return core_embed(core) == OK && restart_core(core, failure.best) == OK;
}

/* Each returns whether it was taken. */
static bool (*const FALLBACKS[])(Failure failure) = {[FALLBACK_DOUBLE_DOUBLE] = turn_to_double_doubles,
                                                     [FALLBACK_NT] = turn_to_nt,
                                                     [FALLBACK_QR] = turn_to_qr,
                                                     [FALLBACK_EMBEDDING] = restart_in_embedding};

bool fall_back(Core *core, Best *best, Trouble trouble, Signs *signs) {
    const StepRule *rule = core->task->rule;
    const Kept *kept = best->ray.error < best->solution.error ? &best->ray : &best->solution;
    /* Inaccurate steps may have spoilt the iterate, unless a solve gave up in time. */
    const bool goes_back = !trouble.solves.gave_up && kept->iteration > trouble.since &&
                           !core->task->choice.method->has_own_path;
    const Failure failure = {core, best, goes_back ? kept : NULL,
                             trouble.solves.was_inaccurate || core->factor.request.shift > HARMFUL_SHIFT};
    for (Fallback next = 0; next < COUNT_OF(FALLBACKS) && core->pool.context->error == OK; next++) {
        if (FALLBACKS[next](failure)) {
            signs->took[next] = true;
            if (rule->after_fallback) {
                rule->after_fallback(core->work);
            }
            return true;
        }
    }
    return false;
}
