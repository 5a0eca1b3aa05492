/* The main loop: measure, keep the best point, decide whether to stop, step. */
#include "solver/engine.h"

#include "base/array.h"
#include "solver/progress.h"

#include <math.h>

static const double NEAR_FACTOR = 1000;

/* Keeps the rounding of the final point from undoing convergence. */
static const double ROUNDING_MARGIN = 0.99;

/* A poor ray says nothing, while a poor solution is still a point to go on from. */
static const double LEAST_USEFUL_RAY = 1e-4;

static Role best_role(const Measures *measures) {
    const Role ray =
        measures->error[AS_PRIMAL_RAY] < measures->error[AS_DUAL_RAY] ? AS_PRIMAL_RAY : AS_DUAL_RAY;
    return measures->error[ray] < fmin(LEAST_USEFUL_RAY, measures->error[AS_SOLUTION]) ? ray : AS_SOLUTION;
}

static double best_error(const Best *best) {
    return best->tau > 0 ? best->measures.error[best->role] : INFINITY;
}

static void keep_if_best(Engine *engine, const Measures *measures) {
    const Iterate *iterate = &engine->iterate;
    Best *best = &engine->best;
    const Role role = best_role(measures);
    if (best->tau == 0 || measures->error[role] < best_error(best)) {
        array_copy(engine->space.length, iterate->x, best->x);
        array_copy(engine->space.length, iterate->s, best->s);
        array_copy(engine->data.constraint_count, iterate->y, best->y);
        best->tau = iterate->tau;
        best->role = role;
        best->measures = *measures;
    }
}

static void log_iteration(Engine *engine, const Measures *measures) {
    const bool swapped = engine->presolve->user->swapped;
    const Steps steps = engine->work.steps;
    log_line(engine->context, "%4d  %+.8e  %+.8e  %7.1e  %7.1e  %7.1e  %4.2f  %4.2f  %8.2f",
             engine->iterations, swapped ? 0 - measures->by : measures->cx,
             swapped ? 0 - measures->cx : measures->by, measures->dimacs[swapped ? 2 : 0],
             measures->dimacs[swapped ? 0 : 2], measures->dimacs[5], swapped ? steps.dual : steps.primal,
             swapped ? steps.primal : steps.dual, clock_total(&engine->context->clock));
}

/* A solve's error becomes primal infeasibility, so it may be a small part of what is left to do. */
static double allowed_error(const Engine *engine, const Measures *measures) {
    const double left = fmax(measures->dimacs[0], 0.1 * fmin(1, measures->dimacs[5]));
    return fmax(0.1 * engine->options->tolerance, 0.01 * left);
}

/* Changes something after a stall; false if nothing is left to try. */
static bool rescue(Engine *engine) {
    if (engine->space.embedded || engine->method != &PREDICTOR_CORRECTOR) {
        return false;
    }
    log_line(engine->context, "      restarting in the homogeneous embedding: the iterations stalled");
    space_configure(&engine->space, SCALING_NT, true);
    engine->newton.request = (FactorRequest){0};
    engine->method->start(&engine->work);
    return true;
}

/* A ray is scaled to an objective of size 1, and the other side is left at zero. */
static void settle_on_best(Engine *engine) {
    const Best *best = &engine->best;
    double primal_weight = 1 / best->tau;
    double dual_weight = 1 / best->tau;
    if (best->role != AS_SOLUTION) {
        primal_weight *= best->role == AS_PRIMAL_RAY ? -1 / best->measures.cx : 0;
        dual_weight *= best->role == AS_DUAL_RAY ? 1 / best->measures.by : 0;
    }
    engine_settle_on(engine, primal_weight, best->x, dual_weight, best->y, best->s);
}

/* The status comes from measuring the very numbers that are written. */
static Outcome judge(const Engine *engine, Outcome reason_to_stop) {
    const Role role = engine->best.role;
    const double error = best_error(&engine->best);
    const double tolerance = engine->options->tolerance;
    if (error <= tolerance && role == AS_SOLUTION) {
        return OUTCOME_OPTIMAL;
    }
    if (error <= tolerance) {
        const bool no_x = role == AS_DUAL_RAY;
        return no_x == engine->presolve->user->swapped ? OUTCOME_DUAL_INFEASIBLE : OUTCOME_PRIMAL_INFEASIBLE;
    }
    if (reason_to_stop != OUTCOME_NONE) {
        return reason_to_stop;
    }
    return role == AS_SOLUTION && error <= NEAR_FACTOR * tolerance ? OUTCOME_NEAR_OPTIMAL : OUTCOME_STALLED;
}

Status engine_run(Engine *engine, Outcome *outcome) {
    Context *context = engine->context;
    const Method *method = engine->method;
    log_line(context, "%s", "");
    log_line(context,
             "iter  primal objective   dual objective  p.infeas d.infeas     gap p.step d.step  seconds");
    space_configure(&engine->space, engine->strategy->scaling, method->embedded || engine->space.degree == 0);
    engine->newton.accuracy.energy = method == &PREDICTOR_CORRECTOR ? 1e-3 : 1e-6;
    method->start(&engine->work);
    Progress progress = progress_start(method, &engine->options->of_method);
    for (*outcome = OUTCOME_NONE; *outcome == OUTCOME_NONE;) {
        const Measures measures = measure(&engine->gauge, &engine->iterate);
        log_iteration(engine, &measures);
        keep_if_best(engine, &measures);
        if (best_error(&engine->best) <= ROUNDING_MARGIN * engine->options->tolerance) {
            break;
        }
        bool moved = false;
        if (!has_stalled(&progress, &measures, &engine->iterate)) {
            engine->newton.accuracy.allowed = allowed_error(engine, &measures);
            TRY(engine_step(engine, &moved, outcome));
        }
        if (!moved && *outcome == OUTCOME_NONE) {
            if (!rescue(engine)) {
                break;
            }
            progress = progress_start(method, &engine->options->of_method);
        }
    }
    settle_on_best(engine);
    *outcome = judge(engine, *outcome);
    const char *advice = *outcome == OUTCOME_STALLED && method->advice ? method->advice(&engine->work) : NULL;
    if (advice) {
        log_line(context, "%s", advice);
    }
    return agree(context);
}
