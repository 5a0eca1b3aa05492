/* The second-order cone, and its rotated twin, as the spin algebra around an axis u: the first coordinate, or
 * the bisector of the first two. With a0 = <a,u> and a1 = a - a0 u, the eigenvalues are (a0 +- |a1|) /
 * sqrt(2), which makes the dot product the trace product. J reflects a1. */
#include "cone/cone.h"

#include "base/array.h"

#include <math.h>

/* The state, in vectors: the Schur form (see cone.h), the root of the scaling point, the direction of v1,
 * and then the frame's size. */
enum {
    DIAGONAL,
    PLUS_TERM,
    MINUS_TERM,
    ROOT,
    HEADING,
    SIZE,
};

static double *state(const Block *block, int vector) {
    return block->state + vector * block->shape.length;
}

static SchurForm schur_form(BlockSpec spec) {
    return (SchurForm){.height = spec.order, .width = 3, .diagonals = 1, .terms = 2, .negative_terms = 1};
}

static void measure(Block *block) {
    block->rank = 2;
    block->state_length = SIZE * block->shape.length + 1;
    block->work_length = 2 * block->shape.length;
}

static double along_axis(const Block *block, const double *a) {
    return block->kind == CONE_ROTATED ? (a[0] + a[1]) * M_SQRT1_2 : a[0];
}

static void add_axis(const Block *block, double weight, double *a) {
    if (block->kind == CONE_ROTATED) {
        a[0] += weight * M_SQRT1_2;
        a[1] += weight * M_SQRT1_2;
    } else {
        a[0] += weight;
    }
}

static double dot_from(const Block *block, int first, const double *a, const double *b) {
    double sum = 0;
    for (int64_t i = first; i < block->shape.length; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* <Ja, b>; for b = a, twice the product of the eigenvalues. */
static double lorentz(const Block *block, const double *a, const double *b) {
    return block->kind == CONE_ROTATED ? a[0] * b[1] + a[1] * b[0] - dot_from(block, 2, a, b)
                                       : a[0] * b[0] - dot_from(block, 1, a, b);
}

/* lorentz(a, a), without the cancellation between a0 and a large coordinate, as in (t + 1, t - 1, 2u). */
static double determinant(const Block *block, const double *a) {
    if (block->kind == CONE_ROTATED) {
        return lorentz(block, a, a);
    }
    double largest = 0;
    double rest = 0;
    for (int64_t i = 1; i < block->shape.length; i++) {
        const double smaller = fabs(a[i]) > largest ? largest : a[i];
        largest = fmax(largest, fabs(a[i]));
        rest += smaller * smaller;
    }
    return (a[0] - largest) * (a[0] + largest) - rest;
}

/* out = p a + q J b; out may be either. */
static void add_reflection(const Block *block, double p, const double *a, double q, const double *b,
                           double *out) {
    const bool rotated = block->kind == CONE_ROTATED;
    const double head[2] = {p * a[0] + q * b[rotated], p * a[1] + q * (rotated ? b[0] : -b[1])};
    for (int64_t i = 2; i < block->shape.length; i++) {
        out[i] = p * a[i] - q * b[i];
    }
    out[0] = head[0];
    out[1] = head[1];
}

/* Writes the unit vector along a1, or any unit vector across the axis if a1 = 0, and returns |a1|. */
static double heading_of(const Block *block, const double *a, double *heading) {
    add_reflection(block, 0.5, a, -0.5, a, heading);
    const double radius = sqrt(dot_from(block, 0, heading, heading));
    for (int64_t i = 0; i < block->shape.length; i++) {
        heading[i] = radius > 0 ? heading[i] / radius : 0;
    }
    if (!(radius > 0)) {
        heading[0] = block->kind == CONE_ROTATED ? -M_SQRT1_2 : 0;
        heading[1] = block->kind == CONE_ROTATED ? M_SQRT1_2 : 1;
    }
    return radius;
}

static void compose_along(const Block *block, const double *heading, double plus, double minus, double *out) {
    for (int64_t i = 0; i < block->shape.length; i++) {
        out[i] = (plus - minus) * M_SQRT1_2 * heading[i];
    }
    add_axis(block, (plus + minus) * M_SQRT1_2, out);
}

static void identity(const Block *block, double *out) {
    array_zero(block->shape.length, out);
    add_axis(block, M_SQRT2, out);
}

static void jordan(const Block *block, const double *a, const double *b, double *out) {
    const double a0 = along_axis(block, a) * M_SQRT1_2;
    const double b0 = along_axis(block, b) * M_SQRT1_2;
    for (int64_t i = 0; i < block->shape.length; i++) {
        out[i] = a0 * b[i] + b0 * a[i];
    }
    add_axis(block, -lorentz(block, a, b) * M_SQRT1_2, out);
}

/* Leaves a's heading in the workspace. */
static void eigenvalues(const Block *block, const double *a, double *values) {
    const double radius = heading_of(block, a, block->work);
    const double a0 = along_axis(block, a);
    values[0] = (a0 + radius) * M_SQRT1_2;
    values[1] = a0 > 0 ? determinant(block, a) / (2 * values[0]) : (a0 - radius) * M_SQRT1_2;
}

static void map(const Block *block, const double *a, ScalarFunction *f, const void *data, double *out) {
    double values[2];
    eigenvalues(block, a, values);
    compose_along(block, block->work, f(values[0], data), f(values[1], data), out);
}

static bool is_interior(const Block *block, const double *a) {
    return along_axis(block, a) > 0 && lorentz(block, a, a) > 0 && lorentz(block, a, a) < INFINITY;
}

static bool product_eigenvalues(const Block *block, const double *a, const double *b, double *values) {
    const double mean = dot_from(block, 0, a, b) / 2;
    const double product = lorentz(block, a, a) * lorentz(block, b, b) / 4;
    values[0] = mean + sqrt(fmax(0, mean * mean - product));
    values[1] = product / values[0];
    return is_interior(block, a);
}

/* G = size (2 r r' - J), for r with <Jr, r> = 1; it is symmetric. */
static void apply_frame(const Block *block, const double *a, double *out) {
    const double size = *state(block, SIZE);
    const double *root = state(block, ROOT);
    add_reflection(block, 2 * size * dot_from(block, 0, root, a), root, -size, a, out);
}

/* G^2 = size^2 (2 w w' - J) stretches by lambda^2 along one of w's eigenvectors, and shrinks along the other.
 */
static void write_schur_form(Block *block, const double *w) {
    const double size = *state(block, SIZE);
    double *heading = block->work;
    const double radius = heading_of(block, w, heading);
    const double lambda = along_axis(block, w) + radius;
    for (int64_t i = 0; i < block->shape.length; i++) {
        state(block, DIAGONAL)[i] = size * size;
    }
    compose_along(block, heading, size * sqrt(2 * radius * lambda), 0, state(block, PLUS_TERM));
    compose_along(block, heading, 0, size * sqrt(2 * radius / lambda), state(block, MINUS_TERM));
}

static bool scale(Block *block, const double *x, const double *s) {
    block->left = block->right = block->state;
    if (!is_interior(block, x) || !is_interior(block, s)) {
        return false;
    }
    const double x_size = sqrt(lorentz(block, x, x));
    const double s_size = sqrt(lorentz(block, s, s));
    const double twice_gamma = sqrt(2 + 2 * dot_from(block, 0, x, s) / (x_size * s_size));
    double *w = state(block, ROOT);
    add_reflection(block, 1 / (twice_gamma * x_size), x, 1 / (twice_gamma * s_size), s, w);
    *state(block, SIZE) = sqrt(x_size / s_size);
    write_schur_form(block, w);
    add_axis(block, 1, w);
    array_scale(block->shape.length, 1 / sqrt(2 * along_axis(block, w)), w);

    double *v = block->work;
    apply_frame(block, s, v);
    block->v[0] = (along_axis(block, v) + heading_of(block, v, state(block, HEADING))) * M_SQRT1_2;
    block->v[1] = x_size * s_size / (2 * block->v[0]);
    return block->v[1] > 0;
}

static void compose(const Block *block, const double *values, double *out) {
    compose_along(block, state(block, HEADING), values[0], values[1], out);
}

static void divide(const Block *block, double *a) {
    const double *heading = state(block, HEADING);
    const double across = 2 / (block->v[0] + block->v[1]);
    const double a0 = along_axis(block, a);
    const double a1 = dot_from(block, 0, heading, a);
    const double plus = (a0 + a1) / 2 * (1 / block->v[0] - across);
    const double minus = (a0 - a1) / 2 * (1 / block->v[1] - across);
    for (int64_t i = 0; i < block->shape.length; i++) {
        a[i] = across * a[i] + (plus - minus) * heading[i];
    }
    add_axis(block, plus + minus, a);
}

/* The eigenvalues of d relative to v are the roots of det(d - t v) = 0. */
static double boundary(const Block *block, Side side, const double *d, double limit) {
    (void)side;
    const double *v = block->v;
    const double d0 = along_axis(block, d);
    const double d1 = dot_from(block, 0, state(block, HEADING), d);
    const double mean = ((d0 + d1) / v[0] + (d0 - d1) / v[1]) * M_SQRT1_2 / 2;
    const double product = lorentz(block, d, d) / (2 * v[0] * v[1]);
    return step_to_zero(mean - sqrt(fmax(0, mean * mean - product)), limit);
}

const Cone SECOND_ORDER_CONE = {
    .cost = vector_block_cost,
    .schur_form = schur_form,
    .measure = measure,
    .identity = identity,
    .jordan = jordan,
    .eigenvalues = eigenvalues,
    .map = map,
    .product_eigenvalues = product_eigenvalues,
    .scale = scale,
    .scale_dual = apply_frame,
    .unscale_primal = apply_frame,
    .blend = blend_by_composing,
    .subtract_product = subtract_divided_product,
    .boundary = boundary,
    .compose = compose,
    .divide = divide,
};
