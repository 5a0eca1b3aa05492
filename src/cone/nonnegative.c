/* The nonnegative orthant: every operation acts on each scalar alone. The state is G = w, then w^2. */
#include "cone/cone.h"

#include "base/array.h"

#include <math.h>

static void measure(Block *block) {
    block->rank = block->shape.order;
    block->state_length = 2 * block->shape.length;
    block->work_length = 2 * block->shape.length;
}

static void identity(const Block *block, double *out) {
    for (int i = 0; i < block->rank; i++) {
        out[i] = 1;
    }
}

static void jordan(const Block *block, const double *a, const double *b, double *out) {
    for (int i = 0; i < block->rank; i++) {
        out[i] = a[i] * b[i];
    }
}

static void copy(const Block *block, const double *a, double *out) {
    array_copy(block->rank, a, out);
}

static void map(const Block *block, const double *a, ScalarFunction *f, const void *data, double *out) {
    for (int i = 0; i < block->rank; i++) {
        out[i] = f(a[i], data);
    }
}

static bool product_eigenvalues(const Block *block, const double *a, const double *b, double *values) {
    jordan(block, a, b, values);
    return array_min(block->rank, a) > 0;
}

static bool scale(Block *block, const double *x, const double *s) {
    double *w = block->state;
    double *squares = w + block->rank;
    block->left = block->right = squares;
    for (int i = 0; i < block->rank; i++) {
        if (!(x[i] > 0 && s[i] > 0 && x[i] * s[i] < INFINITY)) {
            return false;
        }
        squares[i] = x[i] / s[i];
        w[i] = sqrt(squares[i]);
        block->v[i] = w[i] * s[i];
    }
    return true;
}

static void apply_frame(const Block *block, const double *a, double *out) {
    jordan(block, block->state, a, out);
}

static double boundary(const Block *block, Side side, const double *d, double limit) {
    (void)side;
    for (int i = 0; i < block->rank; i++) {
        if (!(block->v[i] + limit * d[i] >= 0)) {
            limit = step_to_zero(d[i] / block->v[i], limit);
        }
    }
    return limit;
}

static void divide(const Block *block, double *a) {
    for (int i = 0; i < block->rank; i++) {
        a[i] /= block->v[i];
    }
}

const Cone NONNEGATIVE_CONE = {
    .cost = vector_block_cost,
    .schur_form = diagonal_schur_form,
    .measure = measure,
    .identity = identity,
    .jordan = jordan,
    .eigenvalues = copy,
    .map = map,
    .product_eigenvalues = product_eigenvalues,
    .scale = scale,
    .scale_dual = apply_frame,
    .unscale_primal = apply_frame,
    .blend = blend_by_composing,
    .subtract_product = subtract_divided_product,
    .boundary = boundary,
    .compose = copy,
    .divide = divide,
};
