#include "solver/precise/precise_probe.h"

#include "verify/rounded_data.h"

#include <math.h>

/* A point's residual may account for the first share of its advantage, and the rounding of the data for the
 * second. */
static const double SHARE_OF_RESIDUAL = 0.1;
static const double SHARE_OF_ROUNDING = 0.01;

/* A point counts as feasible beside the claim if it has this share of its error. */
static const double SHARE_OF_ERROR = 1e-3;

/* A probe has said something once its residuals are below this share of the tolerance. */
static const double DEEP_SHARE = 1e-5;

/* At a duality gap the residuals keep their effect while mu falls by this factor. */
static const double FALL_AT_A_GAP = 1e-16;

/* A point is running off if, below this error, tau has still been halved within such a fall of mu. */
static const double DEPTH_OF_RUNNING_OFF = 1e-30;
static const double FALL_WHILE_RUNNING_OFF = 1e-8;

Probe probe_start(const ClaimedValue *claimed) {
    return (Probe){claimed,
                   {PROBE_INCONCLUSIVE, .least_error = INFINITY},
                   .effect = {INFINITY, 1},
                   .tau = {INFINITY, 1}};
}

/* This is what one side of the point says. */
typedef struct {
    double objective;
    double advantage; /* The objective is so much better than the claim allows. */
    double effect;    /* The residual moves it by this, to first order. */
} Witness;

static Witness witness_of(const Probe *probe, const Embedding *e, Side side) {
    const Arithmetic *a = &e->program.a;
    const Residuals *r = &e->residuals;
    const ClaimedValue *claimed = probe->claimed;
    const double objective = scalar_ratio(a, side == PRIMAL ? r->cx : r->by, e->point.tau);
    const Scalar square = scalar_product(a, e->point.tau, e->point.tau);
    return (Witness){objective,
                     side == PRIMAL ? fmin(claimed->cx, claimed->by) - objective
                                    : objective - fmax(claimed->cx, claimed->by),
                     fabs(scalar_ratio(a, side == PRIMAL ? r->of_primal : r->of_dual, square))};
}

static RoundingEffect rounding_at(const Embedding *e) {
    return effect_of_rounded_data(&e->program, e->setting->gauge.scales, &e->point);
}

/* With a gap, the path ends between the two values. Each side's residual takes it there from its own. */
static bool meets_a_gap(Probe *probe, const Embedding *e, const Witness *sides, double room) {
    const double effect = fmax(sides[PRIMAL].effect, sides[DUAL].effect);
    if (effect < probe->effect.value / 2 || effect > 2 * probe->effect.value) {
        probe->effect = (Mark){effect, embedding_progress(e)};
    }
    return effect > room && embedding_progress(e) < FALL_AT_A_GAP * probe->effect.progress &&
           rounding_at(e).in_16th_digit < SHARE_OF_ROUNDING * effect;
}

/* Without an objective, 0 solves one side. So tau keeps falling only if the other is weakly infeasible. */
static bool runs_off(Probe *probe, const Embedding *e, const Errors *errors) {
    const Scales *scales = e->setting->gauge.scales;
    const double tau = number_value(&e->program.a, e->point.tau.at);
    if (tau < probe->tau.value / 2) {
        probe->tau = (Mark){tau, embedding_progress(e)};
    }
    return (scales->largest_b == 0 || scales->largest_c == 0) && errors->worst < DEPTH_OF_RUNNING_OFF &&
           embedding_progress(e) > FALL_WHILE_RUNNING_OFF * probe->tau.progress &&
           !rounding_at(e).is_any_rounded;
}

/* A better point that owes its advantage to rounding upholds the claim. */
static void hear(Probe *probe, const Embedding *e, Side side, Witness witness) {
    Probed *found = &probe->found;
    const RoundingEffect rounding = rounding_at(e);
    if (rounding.in_16th_digit < SHARE_OF_ROUNDING * witness.advantage) {
        *found = (Probed){PROBE_REFUTES, side, witness.objective, found->least_error};
        probe->survives_misprints |= rounding.in_last_digit < SHARE_OF_ROUNDING * witness.advantage;
    } else if (found->end != PROBE_REFUTES) {
        found->end = PROBE_UPHOLDS;
    }
}

/* After a refutation it goes on for a better witness, until the objectives have settled. */
bool probe_watch(Probe *probe, const Embedding *e, const Errors *errors) {
    const ClaimedValue *claimed = probe->claimed;
    const double room = MOST_TOLERANCES * claimed->tolerance *
                        gap_scale_of(e->setting->space.problem, claimed->cx, claimed->by);
    const Witness sides[] = {witness_of(probe, e, PRIMAL), witness_of(probe, e, DUAL)};
    Probed *found = &probe->found;
    if (-log10(embedding_progress(e)) < claimed->depth) {
        found->least_error = fmin(found->least_error, errors->worst);
        return true;
    }
    for (Side side = PRIMAL; side <= DUAL; side++) {
        if (sides[side].advantage > room && sides[side].effect < SHARE_OF_RESIDUAL * sides[side].advantage &&
            errors->backward[side] <= SHARE_OF_ERROR * fmax(claimed->error, DEPTH_OF_A_PROBE)) {
            hear(probe, e, side, sides[side]);
        }
    }
    if (found->end == PROBE_REFUTES) {
        return errors->worst > claimed->tolerance;
    }
    found->least_error = fmin(found->least_error, errors->worst);
    if (fmax(errors->backward[PRIMAL], errors->backward[DUAL]) <= DEEP_SHARE * claimed->tolerance) {
        found->end = meets_a_gap(probe, e, sides, room) ? PROBE_MEETS_A_GAP : PROBE_UPHOLDS;
        found->objective = sides[fabs(sides[DUAL].advantage) > fabs(sides[PRIMAL].advantage)].objective;
    }
    if (runs_off(probe, e, errors)) {
        found->end = PROBE_MEETS_A_GAP;
        found->objective = e->setting->gauge.scales->largest_c == 0 ? INFINITY : -INFINITY;
    }
    return found->end != PROBE_MEETS_A_GAP;
}

/* A problem that is infeasible only in the last digits that were printed keeps its value. */
void probe_meet_ray(Probe *probe) {
    if (probe->found.end == PROBE_REFUTES && !probe->survives_misprints) {
        probe->found.end = PROBE_UPHOLDS;
    }
}
