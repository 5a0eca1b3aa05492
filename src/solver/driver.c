/* The main loop: measure, keep the best point, decide whether to stop, step. */
#include "solver/engine.h"

#include "base/array.h"

#include <math.h>

static const double NEAR_FACTOR = 1000;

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

/* Notices when iterations stop paying. */
typedef struct {
    double best[ROLE_COUNT + 1];
    int fruitless;
} Progress;

static Progress fresh_progress(void) {
    return (Progress){{INFINITY, INFINITY, INFINITY, INFINITY}, 0};
}

static bool is_stalled(Progress *progress, const Measures *measures) {
    progress->fruitless++;
    for (int i = 0; i <= ROLE_COUNT; i++) {
        const double error = i < ROLE_COUNT ? measures->error[i] : measures->dimacs[0] + measures->dimacs[2];
        if (error < 0.8 * progress->best[i] &&
            (i < ROLE_COUNT || error > 0.01 * measures->error[AS_SOLUTION] ||
             measures->error[AS_SOLUTION] > 0.5)) {
            progress->best[i] = error;
            progress->fruitless = 0;
        }
    }
    return progress->fruitless >= 8;
}

/* Changes something after a stall; false if nothing is left to try. */
static bool rescue(Engine *engine) {
    if (engine->space.embedded) {
        return false;
    }
    log_line(engine->context, "      restarting in the homogeneous embedding: the iterations stalled");
    space_configure(&engine->space, SCALING_NT, true);
    engine->newton.request = (FactorRequest){0};
    engine->method->start(&engine->work);
    return true;
}

static Outcome definite_outcome(const Engine *engine) {
    if (engine->best.role == AS_SOLUTION) {
        return OUTCOME_OPTIMAL;
    }
    const bool no_x = engine->best.role == AS_DUAL_RAY;
    return no_x == engine->presolve->user->swapped ? OUTCOME_DUAL_INFEASIBLE : OUTCOME_PRIMAL_INFEASIBLE;
}

static Outcome reason_to_stop(const Engine *engine) {
    const Options *options = engine->options;
    if (best_error(&engine->best) <= options->tolerance) {
        return definite_outcome(engine);
    }
    if (should_stop(engine->context)) {
        return engine->context->interrupted ? OUTCOME_INTERRUPTED : OUTCOME_TIME_LIMIT;
    }
    const int limit =
        options->max_iterations == AUTOMATIC ? engine->method->iteration_limit : options->max_iterations;
    return engine->iterations >= limit ? OUTCOME_ITERATION_LIMIT : OUTCOME_NONE;
}

Status engine_run(Engine *engine, Outcome *outcome) {
    Context *context = engine->context;
    log_line(context, "%s", "");
    log_line(context,
             "iter  primal objective   dual objective  p.infeas d.infeas     gap p.step d.step  seconds");
    space_configure(&engine->space, engine->strategy->scaling, engine->space.degree == 0);
    engine->method->start(&engine->work);
    Progress progress = fresh_progress();
    for (;;) {
        const Measures measures = measure(&engine->gauge, &engine->iterate);
        log_iteration(engine, &measures);
        keep_if_best(engine, &measures);
        *outcome = reason_to_stop(engine);
        if (*outcome != OUTCOME_NONE) {
            return OK;
        }
        bool moved = false;
        if (!is_stalled(&progress, &measures)) {
            engine->newton.accuracy.allowed = allowed_error(engine, &measures);
            clock_enter(&context->clock, PHASE_STEP);
            moved = engine->method->step(&engine->work);
            clock_enter(&context->clock, PHASE_OTHER);
            TRY(agree(context));
            if (context->interrupted || context->out_of_time) {
                *outcome = reason_to_stop(engine);
                return OK;
            }
            engine->iterations++;
        }
        if (!moved) {
            if (!rescue(engine)) {
                break;
            }
            progress = fresh_progress();
        }
    }
    const bool near = engine->best.role == AS_SOLUTION &&
                      best_error(&engine->best) <= NEAR_FACTOR * engine->options->tolerance;
    *outcome = near ? OUTCOME_NEAR_OPTIMAL : OUTCOME_STALLED;
    return context->error;
}
