/* The main loop: measure, keep the best point, decide whether to stop, step. */
#include "driver/engine.h"

#include "base/array.h"
#include "driver/certificates.h"
#include "driver/rescue.h"
#include "driver/restart.h"
#include "driver/stall.h"

#include <math.h>

static const double NEAR_FACTOR = 1000;

static void log_iteration(Engine *engine, const Measures *measures) {
    const bool swapped = engine->presolve->user->swapped;
    const Steps steps = engine->work.steps;
    log_line(engine->context, "%4d  %+.8e  %+.8e  %7.1e  %7.1e  %7.1e  %4.2f  %4.2f  %8.2f",
             engine->iterations, objective_of(engine->presolve->user, measures, PRIMAL),
             objective_of(engine->presolve->user, measures, DUAL), measures->dimacs[swapped ? 2 : 0],
             measures->dimacs[swapped ? 0 : 2], measures->dimacs[5], swapped ? steps.dual : steps.primal,
             swapped ? steps.primal : steps.dual, clock_total(&engine->context->clock));
}

/* A solve's error becomes primal infeasibility, so it may be a small part of what is left to do. */
static double allowed_error(const Engine *engine, const Measures *measures) {
    if (engine->method != &PREDICTOR_CORRECTOR) { /* the papers assume exact solves */
        return 0.02 * engine->options->tolerance;
    }
    const double left = fmax(measures->dimacs[0], 0.1 * fmin(1, measures->dimacs[5]));
    return fmax(0.1 * engine->options->tolerance, 0.01 * left);
}

/* The status comes from measuring the very numbers that are written. */
Outcome engine_conclude(Engine *engine, Outcome reason_to_stop) {
    engine_settle_on_best(engine);
    const Role role = engine->best.role;
    const double error = engine->best.measures.error[role];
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

/* The DIMACS gap is absolute for small objectives, so with small data it is met while few digits are right.
 * The iterations then go on for as long as they stay quick. */
static bool is_worth_polishing(const Engine *engine, const Measures *measures, double previous_error) {
    const double unit = 16 * engine->presolve->x_scale * engine->presolve->s_scale;
    const double error = measures->error[AS_SOLUTION];
    return engine->best.role == AS_SOLUTION && error < 0.5 * previous_error &&
           measures->dimacs[5] >
               engine->options->tolerance * (unit + fabs(measures->cx) + fabs(measures->by));
}

static Status iterate_and_rescue(Engine *engine, Outcome *outcome) {
    const Method *method = engine->method;
    Progress progress = progress_start(method, &engine->options->of_method);
    for (double previous_error = INFINITY; *outcome == OUTCOME_NONE;) {
        const Measures measures = measure(&engine->gauge, &engine->iterate);
        log_iteration(engine, &measures);
        engine_keep_if_best(engine, &measures, true);
        if (engine_has_answer(engine) && !is_worth_polishing(engine, &measures, previous_error)) {
            break;
        }
        if (settle_for_feasible(engine, &measures)) {
            break;
        }
        previous_error = measures.error[AS_SOLUTION];
        bool moved = false;
        if (!has_stalled(&progress, &measures, &engine->iterate)) {
            engine->newton.accuracy.allowed = allowed_error(engine, &measures);
            engine->newton.most_excess = excess_worth_a_rung(engine);
            TRY(engine_step(engine, &moved, outcome));
        }
        if (!moved && *outcome == OUTCOME_NONE) {
            if (engine_has_answer(engine) || !rescue(engine)) {
                break;
            }
            progress = progress_start(method, &engine->options->of_method);
        }
    }
    return agree(engine->context);
}

Status engine_run(Engine *engine, Outcome *outcome) {
    Context *context = engine->context;
    const Method *method = engine->method;
    *outcome = OUTCOME_NONE;
    offer_empty_constraints(engine);
    TRY(engine_has_answer(engine) ? OK : start_engine(engine));
    if (!engine_has_answer(engine)) {
        log_line(context, "%s", "");
        log_line(context,
                 "iter  primal objective   dual objective  p.infeas d.infeas     gap p.step d.step  seconds");
        TRY(iterate_and_rescue(engine, outcome));
    }
    *outcome = engine_conclude(engine, *outcome);
    const char *advice = *outcome == OUTCOME_STALLED && method->advice ? method->advice(&engine->work) : NULL;
    if (advice) {
        log_line(context, "%s", advice);
    }
    return agree(context);
}
