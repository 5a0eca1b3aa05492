/* Hermitian matrices with HKM scaling: H u = (X u S^-1 + S^-1 u X) / 2 in the frame G = I. It needs only
 * products and Cholesky factors, which cost a third of Nesterov-Todd scaling and spread better over a grid.
 * The state is the factor of X, the factor of S, then S^-1. */
#include "cone/semidefinite.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/grid/eigen.h"

static double cost(BlockSpec spec) {
    return semidefinite_cost(spec, COST_HKM_SQUARE,
                             spec.sparse ? COST_HKM_CUBE_WITH_SPARSE_SLACK : COST_HKM_CUBE);
}

static double *factor_of(const Block *block, Side side) {
    return block->state + (side == PRIMAL ? 0 : block->shape.length);
}

static bool scale(Block *block, const double *x, const double *s) {
    const Shape *shape = &block->shape;
    double *inverse = block->state + 2 * shape->length;
    block->left = x;
    block->right = inverse;
    block->s = s;
    array_copy(shape->length, x, factor_of(block, PRIMAL));
    if (!matrix_cholesky(shape, factor_of(block, PRIMAL))) {
        return false;
    }
    if (block->slack) {
        const bool interior = slack_factor(block->slack, s);
        if (interior) {
            slack_solve(block->slack, NULL, inverse);
        }
        return interior;
    }
    array_copy(shape->length, s, factor_of(block, DUAL));
    if (!matrix_cholesky(shape, factor_of(block, DUAL))) {
        return false;
    }
    matrix_invert_factored(shape, factor_of(block, DUAL), inverse, block->work);
    return true;
}

static void copy(const Block *block, const double *a, double *out) {
    array_copy(block->shape.length, a, out);
}

/* out = keep out + weight times the Hermitian part of a b S^-1. */
static void add_triple(const Block *block, double weight, const double *a, const double *b, double keep,
                       double *out) {
    const MatrixWork work = matrix_work(block);
    if (block->slack) {
        slack_set_step(block->slack, b);
        slack_solve(block->slack, a, work.b);
    } else {
        matrix_multiply(&block->shape, PLAIN, a, PLAIN, b, work.a);
        matrix_multiply(&block->shape, PLAIN, work.a, PLAIN, block->right, work.b);
    }
    matrix_add_hermitian_part(&block->shape, weight, work.b, keep, out);
}

static void apply_hessian(const Block *block, const double *a, double *out) {
    add_triple(block, 1, block->left, a, 0, out);
}

static void subtract_product(const Block *block, const double *dx, const double *ds, double *out) {
    add_triple(block, -1, dx, ds, 1, out);
}

static void blend(const Block *block, Blend weights, double *out) {
    array_combine(block->shape.length, weights.primal, block->left, weights.inverse, block->right, out);
    if (weights.dual != 0) {
        array_add(block->shape.length, weights.dual, block->s, out);
    }
}

typedef struct {
    const Block *block;
    Substitution factor;
    const double *d;
} RelativeStep;

static void apply_relative_step(const void *data, const double *x, double *y) {
    const RelativeStep *step = data;
    matrix_apply_relative(&step->block->shape, step->factor, step->d, x, y, matrix_work(step->block).vectors);
}

static double boundary(const Block *block, Side side, const double *d, double limit) {
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    if (side == DUAL && block->slack) {
        slack_set_step(block->slack, d);
        return step_to_zero(
            lanczos_least(shape, slack_apply_relative_step, block->slack, -1 / limit, work.rest), limit);
    }
    if (shape->order > LANCZOS_ORDER) {
        const RelativeStep step = {block, matrix_substitution(shape, factor_of(block, side)), d};
        return step_to_zero(lanczos_least(shape, apply_relative_step, &step, -1 / limit, work.rest), limit);
    }
    array_combine(shape->length, 1, side == PRIMAL ? block->left : block->s, limit, d, work.a);
    if (matrix_cholesky(shape, work.a)) {
        return limit;
    }
    array_copy(shape->length, d, work.a);
    matrix_divide_both_sides(shape, factor_of(block, side), work.a);
    const bool found = matrix_eigen(shape, work.a, work.values, work.b, false, work.rest);
    return found ? step_to_zero(array_min(block->rank, work.values), limit) : 0;
}

const Cone SEMIDEFINITE_HKM_CONE = {
    .fits_a_grid = true,
    .cost = cost,
    .schur_form = semidefinite_schur_form,
    .measure = semidefinite_measure,
    .identity = semidefinite_identity,
    .eigenvalues = semidefinite_eigenvalues,
    .scale = scale,
    .scale_dual = copy,
    .unscale_primal = copy,
    .apply_hessian = apply_hessian,
    .blend = blend,
    .subtract_product = subtract_product,
    .boundary = boundary,
};
