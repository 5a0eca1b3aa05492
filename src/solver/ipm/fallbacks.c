#include "solver/ipm/fallbacks.h"

#include "base/rates.h"
#include "solver/ipm/start.h"

#include <math.h>
#include <stdio.h>

static const double HARMFUL_SHIFT = 1e-6;

typedef struct {
    Core *core;
    Best *best;
    const Kept *footing; /* a point to go back to, or NULL */
    bool is_inaccurate;
} Distress;

static QrProspect prospect_of_qr(const Core *core) {
    const bool is_open = !core_is_on_qr(core) && core->program.space->scaling != SCALING_HKM_IN_NT_FRAME;
    return is_open ? core->task->qr.prospect : QR_OUT_OF_REACH;
}

/* What is left then is mostly the rounding of a large point, which a second path would meet too. */
static bool lacks_only_a_dear_digit(const Core *core, const Best *best) {
    const Task *task = core->task;
    const Kept *kept = &best->solution;
    return kept->error < 10 * task->tolerance && !task->choice.method->needs.own_path &&
           (kept->iteration - task->iterations) * task->plan.iteration_cost >=
               (core_is_on_qr(core) ? COST_OF_A_MOMENT : COST_OF_A_LONG_RUN);
}

static bool can_embed(const Core *core) {
    return !core->program.space->embedded && !core->task->choice.method->needs.own_path;
}

/* A shifted factor often carries the iterations home even though it misses the energy bound. So a dear rung
 * waits until the residual itself suffers. */
Effort effort_for_solves(const Core *core, const Best *best) {
    const QrProspect qr = prospect_of_qr(core);
    if (qr == QR_CHEAP) {
        return (Effort){MOST_REFINEMENTS, {10, 10}};
    }
    if (lacks_only_a_dear_digit(core, best)) {
        return (Effort){MOST_REFINEMENTS / 4, {INFINITY, 100}};
    }
    const double under_nt = qr == QR_DEAR ? 100 : INFINITY;
    return (Effort){MOST_REFINEMENTS,
                    {INFINITY, core->program.space->scaling == SCALING_HKM ? 10 : under_nt}};
}

static void log_rung(Distress distress, const char *action) {
    log_line(distress.core->pool.context, "      %s: %s", action,
             distress.is_inaccurate ? "refinement no longer reaches the accuracy needed"
                                    : "the iterations stalled");
}

/* False if there is no interior point to go on from. */
static bool find_footing(Distress distress) {
    if (distress.footing) {
        iterate_set(&distress.core->iterate, distress.footing->point);
    }
    return iterate_refresh(&distress.core->iterate);
}

static bool turn_to_nt(Distress distress) {
    Core *core = distress.core;
    if (!distress.is_inaccurate || core->program.space->scaling != SCALING_HKM) {
        return false;
    }
    log_rung(distress, "turning to Nesterov-Todd scaling");
    space_set_scaling(core->program.space, SCALING_NT);
    schur_factor_request(&core->factor, (FactorRequest){0});
    return find_footing(distress);
}

static bool turn_to_qr(Distress distress) {
    const QrProspect qr = prospect_of_qr(distress.core);
    if (!distress.is_inaccurate || qr == QR_OUT_OF_REACH ||
        (qr == QR_DEAR && lacks_only_a_dear_digit(distress.core, distress.best)) || !find_footing(distress)) {
        return false;
    }
    const Backend *backend = distress.core->task->qr.backend;
    char action[MESSAGE_CAPACITY];
    snprintf(action, sizeof action, "turning to %s of the scaled constraints", backend->name);
    log_rung(distress, action);
    return schur_factor_use(&distress.core->factor, backend) == OK;
}

static bool restart_in_embedding(Distress distress) {
    Core *core = distress.core;
    if (!can_embed(core) || lacks_only_a_dear_digit(core, distress.best)) {
        return false;
    }
    log_rung(distress, "restarting in the homogeneous embedding");
    return core_embed(core) == OK && restart_core(core, distress.best) == OK;
}

/* Each returns whether it was climbed. */
static bool (*const RUNGS[])(Distress distress) = {turn_to_nt, turn_to_qr, restart_in_embedding};

bool rescue(Core *core, Best *best, Trouble trouble, unsigned *taken) {
    const Method *method = core->task->choice.method;
    const Kept *kept = best->ray.error < best->solution.error ? &best->ray : &best->solution;
    /* Inaccurate steps may have spoilt the iterate, unless a solve gave up in time. */
    const bool goes_back =
        !trouble.solves.gave_up && kept->iteration > trouble.since && !method->needs.own_path;
    const Distress distress = {core, best, goes_back ? kept : NULL,
                               trouble.solves.was_inaccurate || core->factor.request.shift > HARMFUL_SHIFT};
    for (int rung = 0; rung < COUNT_OF(RUNGS) && core->pool.context->error == OK; rung++) {
        if (RUNGS[rung](distress)) {
            *taken |= 1U << rung;
            if (method->after_rescue) {
                method->after_rescue(core->work);
            }
            return true;
        }
    }
    return false;
}
