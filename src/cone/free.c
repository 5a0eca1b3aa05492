/* Free variables: an algebra of rank 0, whose dual cone is the origin. The frame is the identity, and the
 * Newton solve takes dx from the primal equation, since there is no complementarity to give it. The state is
 * the weight that these variables have in the factor of M; see space_weigh_free(). */
#include "cone/cone.h"

#include "base/array.h"

static void measure(Block *block) {
    block->state_length = block->shape.length;
}

static void zero(const Block *block, double *out) {
    array_zero(block->shape.length, out);
}

static void jordan(const Block *block, const double *a, const double *b, double *out) {
    (void)a;
    (void)b;
    zero(block, out);
}

static void map(const Block *block, const double *a, ScalarFunction *f, const void *data, double *out) {
    (void)f;
    (void)data;
    jordan(block, a, a, out);
}

static bool scale(Block *block, const double *x, const double *s) {
    (void)s;
    block->left = block->right = block->state;
    block->x = x;
    return true;
}

static void copy(const Block *block, const double *a, double *out) {
    array_copy(block->shape.length, a, out);
}

static void blend(const Block *block, Blend weights, double *out) {
    array_combine(block->shape.length, weights.primal, block->x, 0, block->x, out);
}

static void compose(const Block *block, const double *values, double *out) {
    jordan(block, values, values, out);
}

/* The operations that would have nothing to write are left out, and the space skips them. */
const Cone FREE_CONE = {
    .cost = vector_block_cost,
    .schur_form = diagonal_schur_form,
    .measure = measure,
    .identity = zero,
    .jordan = jordan,
    .map = map,
    .scale = scale,
    .scale_dual = copy,
    .unscale_primal = copy,
    .blend = blend,
    .compose = compose,
};
