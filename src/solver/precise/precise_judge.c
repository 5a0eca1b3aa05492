#include "solver/precise/precise_judge.h"

#include "base/rates.h"
#include "solver/report.h"

#include <math.h>

/* A far solution looks like a ray for long. So a ray must rule out all that is smaller than the start over
 * this. */
static const double DEPTH_OF_A_RAY = 1e-50;
static const double DEPTH_OF_A_LAST_RAY = 1e-20;

/* The run has stalled once mu has fallen by this factor, or so many steps have passed, without a gain. */
static const double FRUITLESS_FALL = 1e-40;
static const int FRUITLESS_STEPS = 100;

static const double CLEAR_FACTOR = 100;

/* The arithmetic is widened once it rounds <x,s> by this share of mu, while the point is still well centred.
 */
static const double MOST_BLUR = 0.02;

/* Returns the violation of the better ray, beside the start's size. The residuals fall as mu does. */
static double measure_ray(const PreciseState *state, Claim *claim) {
    const Embedding *e = state->e;
    const Arithmetic *a = &e->program.a;
    const Scalar start = scalar_of(a, state->setting.x_size * state->setting.s_size);
    const double of_y = scalar_ratio(a, e->residuals.by, start);
    const double of_x = -scalar_ratio(a, e->residuals.cx, start);
    *claim = of_y > of_x ? CLAIM_DUAL_RAY : CLAIM_PRIMAL_RAY;
    return of_y + of_x > 0 ? (number_value(a, e->point.tau.at) + embedding_progress(e)) / (of_y + of_x)
                           : INFINITY;
}

static bool has_stalled(Records *records, double error, double ray, double progress) {
    if (error < records->error / 2 || ray < records->ray / 2) {
        *records = (Records){fmin(error, records->error), fmin(ray, records->ray), progress, 0};
    }
    return ++records->steps > FRUITLESS_STEPS || progress < FRUITLESS_FALL * records->progress;
}

/* The objectives may rest for many steps at a value that slightly infeasible points reach. A point that is
 * more feasible, and whose objectives have both left that value, shows this. */
static bool has_left_value(const Errors *now, const Errors *best) {
    const double room = CLEAR_FACTOR * best->worst * (1 + fabs(best->primal_objective));
    const double moves[] = {now->primal_objective - best->primal_objective,
                            now->dual_objective - best->primal_objective};
    return fmax(now->backward[PRIMAL], now->backward[DUAL]) <= best->worst / CLEAR_FACTOR &&
           (fmin(moves[0], moves[1]) > room || fmax(moves[0], moves[1]) < -room);
}

/* Beyond a sufficient error, the run goes on for a second or for as long again. */
static bool has_done_enough(PreciseState *state, double error) {
    const double cost = state->launch.progress->cost;
    if (!(error <= state->launch.input->sufficient / 2)) {
        state->cost_to_suffice = cost;
    }
    return cost - state->cost_to_suffice > fmax(COST_OF_A_SECOND, state->cost_to_suffice);
}

static const Advice TOO_LONG = {
    "doubles have fallen short, and more digits were given up as they took too long", TAKE_MORE_DIGITS,
    LIKE_MORE_DIGITS};
static const Advice NO_GAIN = {"more digits bring no gain, so the problem is probably ill-posed",
                               BOUND_THE_VARIABLES, LIKE_THIS_SOLVE};

bool precise_judge_point(PreciseState *state) {
    Embedding *e = state->e;
    Progress *progress = state->launch.progress;
    const double tolerance = state->setting.tolerance;
    clock_enter(&state->pool.context->clock, PHASE_OTHER);
    const Reading reading = precise_read_point(state);
    const double error = progress->errors.worst + reading.rounding;
    report_newton_step(state->pool.context, state->launch, &progress->errors,
                       (Steps){state->length, state->length});
    const bool has_moved_on = state->best_error > 0 && has_left_value(&progress->errors, &state->best_errors);
    if (has_moved_on) {
        state->records.error = INFINITY;
    }
    if (!(error >= state->best_error) || has_moved_on) {
        state->best_error = error;
        state->best_errors = progress->errors;
        precise_point_copy(&e->program, &e->point, &e->program, &e->best);
    }
    Claim claim = CLAIM_NOTHING;
    const double ray = measure_ray(state, &claim);
    state->ray = ray <= fmin(DEPTH_OF_A_RAY, 1e-20 * tolerance) ? claim : CLAIM_NOTHING;
    progress->error = fmin(state->best_error, ray);
    if (state->ray != CLAIM_NOTHING) {
        probe_meet_ray(&state->probe);
        return false;
    }
    if ((state->probe.claimed && !probe_watch(&state->probe, e, &progress->errors)) || error <= tolerance ||
        has_done_enough(state, error)) {
        return false;
    }
    /* Where no ray is exact, each digit of one takes many of the arithmetic. A run that gives up offers what
     * it has. */
    const bool is_over_budget = progress->cost > state->launch.allowance.cost;
    if (is_over_budget && ray <= DEPTH_OF_A_LAST_RAY) {
        state->ray = claim;
    }
    if (is_over_budget) {
        state->advice = &TOO_LONG;
        return false;
    }
    if (has_stalled(&state->records, error, ray, embedding_progress(e))) {
        state->advice = &NO_GAIN;
        return state->is_warm && precise_restart(state, "the initial point has led nowhere");
    }
    const Arithmetic *a = &e->program.a;
    state->blur = scalar_ratio(
        a, scalar_multiple(a, reading.blur, scalar_product(a, e->point.tau, e->point.tau)), e->mu);
    const bool hides_errors =
        reading.rounding > 0.1 * fmax(tolerance, progress->errors.worst) && progress->errors.worst < 1;
    if (state->blur <= MOST_BLUR && !hides_errors) {
        return true;
    }
    return precise_widen(state) || (state->advice && state->blur < 1 && reading.rounding < tolerance);
}
