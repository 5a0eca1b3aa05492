#include "driver/engine.h"

#include "base/array.h"
#include "driver/restart.h"
#include "product/transfer.h"

#include <math.h>

/* Keeps the rounding of the final point from undoing convergence. */
static const double ROUNDING_MARGIN = 0.99;

/* A poor ray says nothing, while a poor solution is still a point to go on from. */
static const double LEAST_USEFUL_RAY = 1e-4;

Status engine_create(Engine *engine) {
    const Problem *problem = &engine->presolve->reduced;
    Pool *pool = &engine->pool;
    Space *space = &engine->space;
    TRY(space_create(engine->context, problem, &engine->strategy->plan, space));
    TRY(operator_create(space, problem, &engine->data));
    engine->iterate = iterate_make(pool, space, &engine->data);
    engine->gauge = gauge_make(pool, engine->presolve, space);
    engine->best = (Best){space_new_vector(space, pool), NEW(pool, double, problem->constraint_count),
                          .s = space_new_vector(space, pool)};
    engine->eigenvalue_bound = NAN;
    return agree(engine->context);
}

Status engine_arm(Engine *engine) {
    const Problem *problem = &engine->presolve->reduced;
    const Strategy *strategy = engine->strategy;
    Space *space = &engine->space;
    Newton *newton = &engine->newton;
    const SchurSetup setup = {&engine->data, problem, &strategy->schur.structure,
                              NEW(&engine->pool, bool, problem->constraint_count)};
    TRY(newton_create(setup, strategy->schur.backend, &engine->iterate, newton));
    newton->single_budget = strategy->single_budget;
    newton->request.single = strategy->single_budget > 0;
    newton->accuracy = (Accuracy){engine->gauge.weights, .most_steps = 2 * KRYLOV_DIMENSION};

    /* The method's vectors are freed with the Newton solver, so that the solution has room. */
    Work *work = &engine->work;
    *work = (Work){engine->options->of_method, space, &engine->data, &engine->iterate, .newton = newton};
    work->options.correctors = strategy->correctors;
    const bool users_primal = engine->options->side == 1 + PRIMAL;
    work->options.side =
        engine->options->side == 0 || users_primal != engine->presolve->user->swapped ? PRIMAL : DUAL;
    work->options.unit = work->options.side == PRIMAL ? engine->presolve->x_scale : engine->presolve->s_scale;

    newton->accuracy.energy = engine->method == &PREDICTOR_CORRECTOR ? 1e-3 : 1e-6;
    for (int i = 0; i < COUNT_OF(work->directions); i++) {
        work->directions[i] = direction_make(&newton->pool, &engine->data);
    }
    for (int i = 0; i < COUNT_OF(work->vectors); i++) {
        work->vectors[i] = space_new_vector(space, &newton->pool);
    }
    work->spectrum = space_new_spectrum(space, &newton->pool);
    trace_open(engine->context, engine->options->trace, engine->method, engine->iterations > 0,
               &engine->trace);
    TRY(agree(engine->context));
    if (strategy->scaling != SCALING_HKM) {
        return OK;
    }
    operator_mark_pattern(&engine->data, engine->iterate.s, work->vectors[0]);
    return space_use_pattern(space, problem, work->vectors[0]);
}

Status engine_load(Engine *engine, Solution *solution) {
    space_configure(&engine->space, engine->space.scaling, false);
    presolve_redo(engine->presolve, solution);
    array_copy(engine->data.constraint_count, solution->y, engine->iterate.y);
    TRY(entries_to_vector(&engine->space, &solution->x, engine->iterate.x));
    TRY(entries_to_vector(&engine->space, &solution->s, engine->iterate.s));
    entries_free(&solution->x);
    entries_free(&solution->s);
    return OK;
}

static double best_error(const Best *best) {
    return best->tau > 0 ? best->measures.error[best->role] : INFINITY;
}

void engine_keep_if_best(Engine *engine, const Measures *measures, bool interior) {
    const Iterate *iterate = &engine->iterate;
    const double *error = measures->error;
    const Role ray = error[AS_PRIMAL_RAY] < error[AS_DUAL_RAY] ? AS_PRIMAL_RAY : AS_DUAL_RAY;
    const Role role = error[ray] < fmin(LEAST_USEFUL_RAY, error[AS_SOLUTION]) ? ray : AS_SOLUTION;
    Best *best = &engine->best;
    if (best->tau == 0 || error[role] < best_error(best)) {
        array_copy(engine->space.length, iterate->x, best->x);
        array_copy(engine->space.length, iterate->s, best->s);
        array_copy(engine->data.constraint_count, iterate->y, best->y);
        *best =
            (Best){best->x, best->y, best->s, iterate->tau, interior, role, *measures, engine->iterations};
    }
}

bool engine_has_answer(const Engine *engine) {
    return best_error(&engine->best) <= ROUNDING_MARGIN * engine->options->tolerance;
}

void engine_destroy(Engine *engine) {
    trace_close(&engine->trace);
    newton_destroy(&engine->newton);
    operator_destroy(&engine->data);
    space_destroy(&engine->space);
    pool_release(&engine->pool);
}

static int iteration_limit(const Engine *engine) {
    const int given = engine->options->max_iterations;
    if (given != AUTOMATIC) {
        return given;
    }
    return engine->method == &PREDICTOR_CORRECTOR ? 400 : 1000000;
}

Status engine_step(Engine *engine, bool *moved, Outcome *outcome) {
    Context *context = engine->context;
    *moved = false;
    if (!should_stop(context) && engine->iterations < iteration_limit(engine)) {
        clock_enter(&context->clock, PHASE_STEP);
        *moved = engine->method->step(&engine->work);
        clock_enter(&context->clock, PHASE_OTHER);
        if (*moved || context->stop_reason == STOP_NONE) {
            engine->iterations++;
            if (*moved) {
                trace_write(&engine->trace, engine->iterations, &engine->work);
            }
            TRY(agree(context));
            return *moved && engine->work.verdict == UNDECIDED ? save_if_due(engine, false) : OK;
        }
    }
    *outcome = context->stop_reason == STOP_ASKED
                   ? OUTCOME_INTERRUPTED
                   : (context->stop_reason == STOP_DEADLINE ? OUTCOME_TIME_LIMIT : OUTCOME_ITERATION_LIMIT);
    TRY(agree(context));
    return save_if_due(engine, true);
}

void engine_settle_on(Engine *engine, double primal_weight, const double *x, double dual_weight,
                      const double *y, const double *s, bool interior) {
    Iterate *iterate = &engine->iterate;
    space_configure(&engine->space, engine->space.scaling, false);
    array_combine(engine->space.length, primal_weight, x, 0, x, iterate->x);
    array_combine(engine->space.length, dual_weight, s, 0, s, iterate->s);
    array_combine(engine->data.constraint_count, dual_weight, y, 0, y, iterate->y);
    iterate_find_residuals(iterate);
    engine->best.measures = (interior ? measure : measure_any)(&engine->gauge, iterate);
}

void engine_settle_on_best(Engine *engine) {
    const Best *best = &engine->best;
    double primal_weight = 1 / best->tau;
    double dual_weight = 1 / best->tau;
    if (best->role != AS_SOLUTION) {
        primal_weight *= best->role == AS_PRIMAL_RAY ? -1 / best->measures.cx : 0;
        dual_weight *= best->role == AS_DUAL_RAY ? 1 / best->measures.by : 0;
    }
    engine_settle_on(engine, primal_weight, best->x, dual_weight, best->y, best->s, best->interior);
}

Status engine_finish(Engine *engine, Solution *solution, Result *result) {
    const Measures *measures = &engine->best.measures;

    const bool is_ray = engine->best.role != AS_SOLUTION;
    result->primal_objective = objective_of(engine->presolve->user, measures, PRIMAL);
    result->dual_objective = objective_of(engine->presolve->user, measures, DUAL);
    result->ray_error = is_ray ? measures->error[engine->best.role] : NAN;
    result->role = engine->best.role;
    result->eigenvalue_bound = engine->eigenvalue_bound;
    result->iterations = engine->iterations;
    result->checkpoint_saved |= engine->saved_to_stop;
    array_copy(6, measures->dimacs, result->dimacs);

    newton_destroy(&engine->newton);
    array_copy(engine->data.constraint_count, engine->iterate.y, solution->y);
    if (vector_to_entries(&engine->space, engine->iterate.x, &solution->x) == OK) {
        vector_to_entries(&engine->space, engine->iterate.s, &solution->s);
    }
    presolve_undo(engine->presolve, solution);
    return agree(engine->context);
}
