#include "newton/refine.h"

#include "base/array.h"
#include "base/team.h"

#include <math.h>

enum {
    MOST_ROUNDS = 6,
    FRUITLESS_STEPS = 4,
};

Refiner refiner_make(Pool *pool, const Operator *data) {
    const int64_t length = data->constraint_count + data->space->free_count;
    return (Refiner){
        .data = data,
        .length = length,
        .dual_work = space_new_vector(data->space, pool),
        .primal_work = space_new_vector(data->space, pool),
        .residual = NEW(pool, double, length),
        .predicted = NEW(pool, double, length),
        .correction = NEW(pool, double, length),
        .product = NEW(pool, double, length),
        .searches = NEW(pool, double, length *KRYLOV_DIMENSION),
        .images = NEW(pool, double, length *KRYLOV_DIMENSION),
    };
}

static void collect_free(const Space *space, const double *a, double *values) {
    space_gather_free(space, a, values);
    team_reduce(space->context, values, space->free_count, MPI_SUM);
}

void refine_start(Refiner *refiner, double weight, const double *b, Direction *direction) {
    const Operator *data = refiner->data;
    const int64_t m = data->constraint_count;
    array_zero(m, direction->dy);
    direction->dtau = 0;
    space_scatter_free(data->space, NULL, direction->dx);
    space_unscale_primal(data->space, direction->dx, refiner->primal_work);
    operator_apply(data, refiner->primal_work, refiner->residual);
    array_combine(m, weight, b, -1, refiner->residual, refiner->residual);
    collect_free(data->space, direction->ds, refiner->residual + m);
}

/* With F the free columns and h their weight, solves [M F; F' -1/h] z = r through the factor of M + h FF'.
 * Returns an estimate of the square of the error in the frame that r stands for. */
static double precondition(const Refiner *refiner, const double *r, double *z) {
    const Operator *data = refiner->data;
    const Space *space = data->space;
    const int64_t m = data->constraint_count;
    array_copy(m, r, z);
    if (space->free_count > 0) {
        operator_apply_free(data, r + m, z);
        array_combine(m, 1, r, space->free_weight, z, z);
    }
    refiner->backend->solve(refiner->schur, z);
    if (space->free_count > 0) {
        operator_free_adjoint(data, z, z + m);
        array_combine(space->free_count, space->free_weight, z + m, -space->free_weight, r + m, z + m);
    }
    return fabs(array_dot(m, r, z)) + fabs(array_dot(space->free_count, r + m, z + m));
}

static bool lifts(const Refiner *refiner) {
    return refiner->backend->lift && refiner->data->space->free_count == 0;
}

/* product = [M F; F' 0] z. If there is a direction, it moves by z too. Correcting dx, instead of recomputing
 * it from dy, keeps the rounding error as small as the correction. */
static void multiply(const Refiner *refiner, const double *z, double *product, Direction *direction) {
    const Operator *data = refiner->data;
    const Space *space = data->space;
    const int64_t m = data->constraint_count;
    if (lifts(refiner)) { /* z is then always the preconditioned residual */
        refiner->backend->lift(refiner->schur, refiner->residual, refiner->dual_work, refiner->primal_work);
    } else {
        array_zero(space->length, refiner->dual_work);
        operator_add_adjoint(data, 1, z, refiner->dual_work);
        space_scale_dual(space, refiner->dual_work, refiner->dual_work);
    }
    space_apply_hessian(space, refiner->dual_work, refiner->primal_work);
    space_scatter_free(space, z + m, refiner->primal_work);
    if (direction) {
        array_add(m, 1, z, direction->dy);
        array_add(space->length, -1, refiner->dual_work, direction->ds);
        array_add(space->length, 1, refiner->primal_work, direction->dx);
    }
    space_unscale_primal(space, refiner->primal_work, refiner->primal_work);
    operator_apply(data, refiner->primal_work, product);
    collect_free(space, refiner->dual_work, product + m);
}

static double weighted_dot(const Refiner *refiner, const double *weights, const double *a, const double *b) {
    double sum = 0;
    for (int64_t i = 0; i < refiner->length; i++) {
        sum += (weights[i] * a[i]) * (weights[i] * b[i]);
    }
    return sum;
}

static double error_of(const Refiner *refiner, Accuracy accuracy, const double *r) {
    return sqrt(weighted_dot(refiner, accuracy.weights, r, r));
}

static double excess_of(Accuracy accuracy, double error, double energy) {
    return fmax(error / accuracy.allowed, sqrt(energy / accuracy.energy));
}

/* Generalised conjugate residuals: improves `correction`, which is the preconditioned residual at first, by
 * the combination of Krylov vectors that leaves the least residual. Returns the steps taken. */
static int accelerate(Refiner *refiner, Accuracy accuracy, int most_steps) {
    const int64_t n = refiner->length;
    double *r = refiner->predicted;
    array_copy(n, refiner->residual, r);
    array_copy(n, refiner->correction, refiner->searches);
    array_zero(n, refiner->correction);
    double record = error_of(refiner, accuracy, r);
    for (int step = 0, fruitless = 0;; step++) {
        double *search = refiner->searches + step * n;
        double *image = refiner->images + step * n;
        multiply(refiner, search, image, NULL);
        for (int k = 0; k < step; k++) {
            const double overlap = weighted_dot(refiner, accuracy.weights, refiner->images + k * n, image);
            array_add(n, -overlap, refiner->images + k * n, image);
            array_add(n, -overlap, refiner->searches + k * n, search);
        }
        const double size = error_of(refiner, accuracy, image);
        if (!(size > 0 && size < INFINITY)) {
            return step + 1;
        }
        array_scale(n, 1 / size, image);
        array_scale(n, 1 / size, search);
        const double length = weighted_dot(refiner, accuracy.weights, image, r);
        array_add(n, length, search, refiner->correction);
        array_add(n, -length, image, r);
        const double error = error_of(refiner, accuracy, r);
        fruitless = error < 0.9 * record ? 0 : fruitless + 1;
        record = fruitless == 0 ? error : record;
        if (step + 1 >= MIN(most_steps, KRYLOV_DIMENSION) || fruitless == FRUITLESS_STEPS ||
            excess_of(accuracy, error, precondition(refiner, r, search + n)) <= 0.5) {
            return step + 1;
        }
    }
}

static double apply_correction(Refiner *refiner, Accuracy accuracy, Direction *direction) {
    multiply(refiner, refiner->correction, refiner->product, direction);
    array_add(refiner->length, -1, refiner->product, refiner->residual);
    return error_of(refiner, accuracy, refiner->residual);
}

Excess refine(Refiner *refiner, Accuracy accuracy, Direction *direction) {
    double before = error_of(refiner, accuracy, refiner->residual);
    precondition(refiner, refiner->residual, refiner->correction);
    double error = apply_correction(refiner, accuracy, direction);
    for (int round = 0, steps = 0;; round++) {
        if (error <= 0.01 * accuracy.allowed) {
            return (Excess){0, 0}; /* so far inside that the energy is not worth a solve */
        }
        const double excess =
            excess_of(accuracy, error, precondition(refiner, refiner->residual, refiner->correction));
        if (!(excess > 1) || round == MOST_ROUNDS || steps >= accuracy.most_steps ||
            (round > 0 && error > 0.5 * before)) {
            return isnan(error) ? (Excess){INFINITY, INFINITY} : (Excess){excess, error / accuracy.allowed};
        }
        /* Plain refinement is enough while it gains digits as fast as they are needed. */
        const bool fast =
            lifts(refiner) || (error * fmin(excess, 100) < before && (round > 0 || excess < 1e3));
        const int taken = 1 + (fast ? 0 : accelerate(refiner, accuracy, accuracy.most_steps - steps));
        steps += taken;
        refiner->steps += taken;
        before = fast && round == 0 ? 4 * error : error;
        const double previous = error;
        error = apply_correction(refiner, accuracy, direction);
        if (error > 2 * previous && !lifts(refiner)) {
            array_scale(refiner->length, -1, refiner->correction);
            error = apply_correction(refiner, accuracy, direction);
        }
    }
}
