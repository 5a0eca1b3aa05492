#include "solver/precise/precise_state.h"

#include "solver/precise/precise_start.h"

#include <math.h>

static const int MOST_NUDGES = 4;

Status precise_set_width(PreciseState *state, int bits) {
    if (state->e && state->e->program.a.bits == arithmetic_with(bits).bits) {
        return OK;
    }
    SCOPED(embedding_destroy) Embedding *old = state->e;
    clock_enter(&state->pool.context->clock, PHASE_ANALYSIS);
    TRY(embedding_create(&state->setting, bits, &state->e));
    if (old) {
        precise_point_copy(&old->program, &old->point, &state->e->program, &state->e->point);
        precise_point_copy(&old->program, &old->best, &state->e->program, &state->e->best);
    }
    state->bits = state->e->program.a.bits;
    return OK;
}

static const Advice NAMED_WIDTH = {"this --precision has too few digits to go on",
                                   "raise it, or leave it out", LIKE_THIS_SOLVE};
static const Advice WIDEST = {"even 4,096 bits are too few to go on, so the problem is probably ill-posed",
                              BOUND_THE_VARIABLES, LIKE_THIS_SOLVE};
static const Advice NO_ROOM = {"wider arithmetic is needed, and does not fit in memory", "use more nodes",
                               LIKE_THIS_SOLVE};

/* Returns why the arithmetic cannot be made wider, or NULL. The two widths are in memory together at first.
 */
static const Advice *obstacle_to_widening(const PreciseState *state, int bits) {
    Context *context = state->pool.context;
    const PrecisePlan *plan = state->plan;
    if (state->launch.input->bits > 0) {
        return &NAMED_WIDTH;
    }
    if (bits == 0) {
        return &WIDEST;
    }
    const double needed =
        precise_bytes(plan, bits, context->rank) + precise_bytes(plan, (int)state->bits, context->rank);
    const double room = precise_bytes(plan, plan->likely_bits, context->rank) + state->launch.allowance.bytes;
    return comm_all(context, bits <= plan->likely_bits || needed <= room) ? NULL : &NO_ROOM;
}

bool precise_widen(PreciseState *state) {
    const int bits = next_width((int)state->bits);
    const double progress = embedding_progress(state->e);
    state->advice = obstacle_to_widening(state, bits);
    if (state->advice || precise_set_width(state, bits) != OK) {
        return false;
    }
    log_line(state->pool.context, "      going on with %d bits", bits);
    state->blur = 0;
    /* The narrower arithmetic may have taken a point just outside the cone for one inside. */
    for (int tries = 0; !embedding_find_frame(state->e); tries++) {
        if (tries == MOST_NUDGES) {
            return false;
        }
        add_start(state->e, progress * pow(100, tries));
    }
    find_residuals(&state->e->program, &state->e->point, &state->e->residuals);
    return true;
}

bool precise_restart(PreciseState *state, const char *reason) {
    if (reason) {
        log_line(state->pool.context, "      starting afresh: %s", reason);
    }
    state->is_warm = false;
    state->records = (Records){INFINITY, INFINITY, 1, 0};
    if (!start_cold(state->e)) {
        return precise_widen(state);
    }
    find_residuals(&state->e->program, &state->e->point, &state->e->residuals);
    return true;
}

Reading precise_read_point(PreciseState *state) {
    Embedding *e = state->e;
    find_residuals(&e->program, &e->point, &e->residuals);
    const Reading reading = gauge_read(&state->setting.gauge, &e->program, &e->point, &e->residuals);
    state->launch.progress->errors =
        solution_errors(state->plan->problem, &state->plan->scales, reading.norms);
    return reading;
}
