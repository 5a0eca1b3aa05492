#include "solver/engine.h"

#include "base/array.h"
#include "product/transfer.h"

#include <math.h>

Status engine_create(Engine *engine) {
    const Problem *problem = &engine->presolve->reduced;
    const Strategy *strategy = engine->strategy;
    Pool *pool = &engine->pool;
    Space *space = &engine->space;
    TRY(space_create(engine->context, problem, &strategy->plan, space));
    TRY(operator_create(space, problem, &engine->data));
    const SchurSetup setup = {&engine->data, problem, &strategy->analysis, strategy->schur_tile};
    const Backend *backend = strategy->analysis.backend == BACKEND_SPARSE ? &SPARSE_BACKEND : &DENSE_BACKEND;
    TRY(newton_create(setup, backend, &engine->iterate, &engine->newton));
    engine->newton.single_budget = strategy->single_budget;
    engine->newton.request.single = strategy->single_budget > 0;

    /* What is dead once the iterations end goes with the Newton solver, so that the solution has room. */
    Pool *transient = &engine->newton.pool;
    engine->iterate = iterate_make(pool, space, &engine->data);
    engine->work =
        (Work){engine->options->of_method, space, &engine->data, &engine->iterate, .newton = &engine->newton};
    engine->work.options.correctors = strategy->correctors;
    for (int i = 0; i < COUNT_OF(engine->work.directions); i++) {
        engine->work.directions[i] = direction_make(transient, &engine->data);
    }
    for (int i = 0; i < COUNT_OF(engine->work.vectors); i++) {
        engine->work.vectors[i] = space_new_vector(space, transient);
    }
    engine->gauge = gauge_make(pool, engine->presolve);
    engine->newton.accuracy.weights = engine->gauge.row_weights;
    engine->best =
        (Best){space_new_vector(space, transient), NEW(transient, double, problem->constraint_count),
               .s = space_new_vector(space, transient)};
    engine->work.spectrum = space_new_spectrum(space, transient);
    engine->eigenvalue_bound = NAN;
    trace_open(engine->context, engine->options->trace, engine->method, &engine->trace);
    TRY(agree(engine->context));
    if (strategy->scaling != SCALING_HKM) {
        return OK;
    }
    operator_mark_pattern(&engine->data, engine->work.vectors[0]);
    return space_use_pattern(space, problem, engine->work.vectors[0]);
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
        if (*moved || !(context->interrupted || context->out_of_time)) {
            engine->iterations++;
            if (*moved) {
                trace_write(&engine->trace, engine->iterations, &engine->work);
            }
            return agree(context);
        }
    }
    *outcome = context->interrupted ? OUTCOME_INTERRUPTED
                                    : (context->out_of_time ? OUTCOME_TIME_LIMIT : OUTCOME_ITERATION_LIMIT);
    return agree(context);
}

void engine_settle_on(Engine *engine, double primal_weight, const double *x, double dual_weight,
                      const double *y, const double *s) {
    Iterate *iterate = &engine->iterate;
    space_configure(&engine->space, engine->space.scaling, false);
    array_combine(engine->space.length, primal_weight, x, 0, x, iterate->x);
    array_combine(engine->space.length, dual_weight, s, 0, s, iterate->s);
    array_combine(engine->data.constraint_count, dual_weight, y, 0, y, iterate->y);
    iterate_find_residuals(iterate);
    engine->best.measures = measure(&engine->gauge, iterate);
}

Status engine_finish(Engine *engine, Solution *solution, Result *result) {
    const Measures *measures = &engine->best.measures;
    const bool swapped = engine->presolve->user->swapped;
    const bool is_ray = engine->best.role != AS_SOLUTION;
    result->primal_objective = swapped ? 0 - measures->by : measures->cx;
    result->dual_objective = swapped ? 0 - measures->cx : measures->by;
    result->ray_error = is_ray ? measures->error[engine->best.role] : NAN;
    result->eigenvalue_bound = engine->eigenvalue_bound;
    result->iterations = engine->iterations;
    array_copy(6, measures->dimacs, result->dimacs);

    newton_destroy(&engine->newton);
    array_copy(engine->data.constraint_count, engine->iterate.y, solution->y);
    if (vector_to_entries(&engine->space, engine->iterate.x, &solution->x) == OK) {
        vector_to_entries(&engine->space, engine->iterate.s, &solution->s);
    }
    presolve_undo(engine->presolve, solution);
    return agree(engine->context);
}
