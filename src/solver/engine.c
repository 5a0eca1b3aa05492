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
    engine->iterate = iterate_make(transient, space, &engine->data);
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
    engine->best = (Best){space_new_vector(space, pool), NEW(pool, double, problem->constraint_count),
                          .s = space_new_vector(space, pool)};
    TRY(agree(engine->context));
    if (strategy->scaling != SCALING_HKM) {
        return OK;
    }
    operator_mark_pattern(&engine->data, engine->work.vectors[0]);
    return space_use_pattern(space, problem, engine->work.vectors[0]);
}

void engine_destroy(Engine *engine) {
    newton_destroy(&engine->newton);
    operator_destroy(&engine->data);
    space_destroy(&engine->space);
    pool_release(&engine->pool);
}

static void describe(const Best *best, bool swapped, Result *result) {
    const Measures *measures = &best->measures;
    const bool is_ray = best->role != AS_SOLUTION;
    result->primal_objective = is_ray ? NAN : (swapped ? 0 - measures->by : measures->cx);
    result->dual_objective = is_ray ? NAN : (swapped ? 0 - measures->cx : measures->by);
    result->ray_error = is_ray ? measures->error[best->role] : NAN;
    array_copy(6, measures->dimacs, result->dimacs);
}

Status engine_finish(Engine *engine, Solution *solution, Result *result) {
    const Best *best = &engine->best;
    const int64_t m = engine->data.constraint_count;
    newton_destroy(&engine->newton);
    describe(best, engine->presolve->user->swapped, result);
    result->iterations = engine->iterations;

    /* A ray is scaled to an objective of size 1, and the other side is left at zero. */
    double primal_weight = 1 / best->tau;
    double dual_weight = 1 / best->tau;
    if (best->role != AS_SOLUTION) {
        primal_weight *= best->role == AS_PRIMAL_RAY ? -1 / best->measures.cx : 0;
        dual_weight *= best->role == AS_DUAL_RAY ? 1 / best->measures.by : 0;
    }
    array_combine(m, dual_weight, best->y, 0, best->y, solution->y);
    if (vector_to_entries(&engine->space, primal_weight, best->x, &solution->x) == OK) {
        vector_to_entries(&engine->space, dual_weight, best->s, &solution->s);
    }
    presolve_undo(engine->presolve, solution);
    return agree(engine->context);
}
