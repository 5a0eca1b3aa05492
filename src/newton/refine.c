#include "newton/refine.h"

#include "base/array.h"

#include <math.h>

enum {
    MOST_ROUNDS = 6
};

static Vector row_part(const Refiner *refiner, Vector z) {
    return vector_in(refiner->program->b, z.values);
}

static Vector free_part(const Refiner *refiner, Vector z) {
    return free_variables_view(&refiner->free, z.values + refiner->program->b.length);
}

/* The free variables are always spread. Beside them, rows that are whole on every rank count on the first. */
static Vector layout_of_unknowns(const Program *program, const FreeVariables *variables) {
    Vector layout = program->b;
    if (variables->count > 0 && !layout.comm) {
        layout.comm = program->space->context;
        layout.copies = layout.comm->rank == 0 ? 0 : layout.length;
    }
    layout.length += variables->own_count;
    return layout;
}

Status refiner_create(Pool *pool, const SchurFactor *factor, ResidualWeights weights, Refiner *refiner) {
    const Program *program = factor->setup.program;
    FreeVariables variables;
    TRY(free_variables_find(pool, program, &variables));
    const Vector layout = layout_of_unknowns(program, &variables);
    *refiner = (Refiner){
        .program = program,
        .factor = factor,
        .free = variables,
        .dual_work = space_new_vector(program->space, pool),
        .primal_work = space_new_vector(program->space, pool),
        .weights = vector_like(pool, layout),
        .residual = vector_like(pool, layout),
        .correction = vector_like(pool, layout),
        .product = vector_like(pool, layout),
        .krylov = krylov_make(pool, layout),
    };
    TRY(agree(pool->context));
    refiner_weigh_rows(refiner, weights.rows);
    free_variables_gather(&refiner->free, weights.entries, free_part(refiner, refiner->weights));
    return OK;
}

void refiner_weigh_rows(Refiner *refiner, Vector weights) {
    vector_copy(weights, row_part(refiner, refiner->weights));
}

void refine_start(Refiner *refiner, double weight, Vector b, Direction *direction) {
    const Space *space = refiner->program->space;
    const Vector residual = row_part(refiner, refiner->residual);
    vector_fill(0, direction->dy);
    direction->dtau = 0;
    space_scale_free(space, 0, direction->dx);
    space_unscale_primal(space, direction->dx, refiner->primal_work);
    operator_apply(&refiner->program->a, refiner->primal_work, residual);
    vector_combine(weight, b, -1, residual, residual);
    free_variables_gather(&refiner->free, direction->ds, free_part(refiner, refiner->residual));
}

/* With F the free columns and h their weight, solves [M F; F' -1/h] z = r through the factor of M + h FF'.
 * Returns an estimate of the square of the error in the frame that r stands for. */
static double precondition(const Refiner *refiner, Vector r, Vector z) {
    const double h = refiner->program->space->free_weight;
    const Vector r_rows = row_part(refiner, r);
    const Vector r_free = free_part(refiner, r);
    const Vector dy = row_part(refiner, z);
    const Vector dx = free_part(refiner, z);
    vector_copy(r_rows, dy);
    if (refiner->free.count > 0) {
        operator_apply(&refiner->free.columns, r_free.values, dy);
        vector_combine(1, r_rows, h, dy, dy);
    }
    schur_factor_solve(refiner->factor, dy);
    free_variables_adjoint(&refiner->free, dy, dx);
    vector_combine(h, dx, -h, r_free, dx);
    const double of_rows = fabs(vector_dot(r_rows, dy));
    return of_rows + fabs(vector_dot(r_free, dx));
}

static bool lifts(const Refiner *refiner) {
    return refiner->factor->backend->lift && refiner->free.count == 0;
}

/* product = [M F; F' 0] z. If there is a direction, it moves by z too. Correcting dx, instead of recomputing
 * it from dy, keeps the rounding error as small as the correction. */
static void multiply(const Refiner *refiner, Vector z, Vector product, Direction *direction) {
    const Program *program = refiner->program;
    const Space *space = program->space;
    if (lifts(refiner)) { /* z is then always the preconditioned residual */
        refiner->factor->backend->lift(refiner->factor->self, refiner->residual, refiner->dual_work,
                                       refiner->primal_work);
    } else {
        array_zero(space->length, refiner->dual_work);
        operator_add_adjoint(&program->a, 1, row_part(refiner, z), refiner->dual_work);
        space_scale_dual(space, refiner->dual_work, refiner->dual_work);
    }
    space_apply_hessian(space, refiner->dual_work, refiner->primal_work);
    free_variables_scatter(&refiner->free, free_part(refiner, z), refiner->primal_work);
    if (direction) {
        vector_add(1, row_part(refiner, z), direction->dy);
        array_add(space->length, -1, refiner->dual_work, direction->ds);
        array_add(space->length, 1, refiner->primal_work, direction->dx);
    }
    space_unscale_primal(space, refiner->primal_work, refiner->primal_work);
    operator_apply(&program->a, refiner->primal_work, row_part(refiner, product));
    free_variables_gather(&refiner->free, refiner->dual_work, free_part(refiner, product));
}

bool refiner_lags_on_free(const Refiner *refiner, double ratio) {
    const Vector weights = refiner->weights;
    const Vector residual = refiner->residual;
    return refiner->free.count > 0 &&
           vector_weighted_norm(free_part(refiner, weights), free_part(refiner, residual)) >
               ratio * vector_weighted_norm(row_part(refiner, weights), row_part(refiner, residual));
}

static double excess_of(Accuracy accuracy, double error, double energy) {
    return fmax(error / accuracy.allowed, sqrt(energy / accuracy.energy));
}

static bool is_stopped(const Refiner *refiner, Accuracy accuracy) {
    return accuracy.heeds_stop && should_stop(refiner->program->space->context);
}

typedef struct {
    const Refiner *refiner;
    Accuracy accuracy;
} Equations;

static void multiply_for_krylov(const void *data, Vector z, Vector product) {
    multiply(((const Equations *)data)->refiner, z, product, NULL);
}

static bool precondition_for_krylov(const void *data, Vector r, double error, Vector z) {
    const Equations *equations = data;
    return is_stopped(equations->refiner, equations->accuracy) ||
           excess_of(equations->accuracy, error, precondition(equations->refiner, r, z)) <= 0.5;
}

static double apply_correction(Refiner *refiner, Direction *direction) {
    multiply(refiner, refiner->correction, refiner->product, direction);
    vector_add(-1, refiner->product, refiner->residual);
    return vector_weighted_norm(refiner->weights, refiner->residual);
}

Excess refine(Refiner *refiner, Accuracy accuracy, Direction *direction) {
    const Equations equations = {refiner, accuracy};
    const LinearSystem system = {multiply_for_krylov, precondition_for_krylov, &equations, refiner->weights};
    double before = vector_weighted_norm(refiner->weights, refiner->residual);
    precondition(refiner, refiner->residual, refiner->correction);
    double error = apply_correction(refiner, direction);
    for (int round = 0, steps = 0;; round++) {
        if (error <= 0.01 * accuracy.allowed) {
            return (Excess){0, 0}; /* The error is so far inside that the energy is not worth a solve. */
        }
        const double excess =
            excess_of(accuracy, error, precondition(refiner, refiner->residual, refiner->correction));
        if (!(excess > 1) || round == MOST_ROUNDS || steps >= accuracy.most_steps ||
            (round > 0 && error > 0.5 * before) || is_stopped(refiner, accuracy)) {
            return isnan(error) ? (Excess){INFINITY, INFINITY} : (Excess){excess, error / accuracy.allowed};
        }
        /* Plain refinement is enough while it gains digits as fast as they are needed. */
        const bool fast =
            lifts(refiner) || (error * fmin(excess, 100) < before && (round > 0 || excess < 1e3));
        const int taken = 1 + (fast ? 0
                                    : krylov_solve(&refiner->krylov, system, refiner->residual,
                                                   accuracy.most_steps - steps, refiner->correction));
        steps += taken;
        refiner->steps += taken;
        before = fast && round == 0 ? 4 * error : error;
        const double previous = error;
        error = apply_correction(refiner, direction);
        if (error > 2 * previous && !lifts(refiner)) {
            vector_scale(-1, refiner->correction);
            error = apply_correction(refiner, direction);
        }
    }
}
