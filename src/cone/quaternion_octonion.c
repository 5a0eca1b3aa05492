/* The cones of quaternion Hermitian matrices and of the exceptional algebra. The frame is G = Q1 D1 Q2 D2,
 * for chains Q and scalings D of rows and columns: x = Q1 D1 e, and Q2 makes D1 Q1' s diagonal. */
#include "cone/hypercomplex.h"
#include "cone/semidefinite.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

typedef struct {
    double *chains[2];
    double *scales[2];
} Frame;

static int64_t frame_length(const Shape *shape) {
    return 2 * (chain_length(shape) + shape->order);
}

static Frame frame_at(const Shape *shape, double *room) {
    double *scales = room + 2 * chain_length(shape);
    return (Frame){{room, room + chain_length(shape)}, {scales, scales + shape->order}};
}

/* The workspace is an element, what the shared operations take, and a frame. */
static Frame spare_frame(const Block *block) {
    return frame_at(&block->shape, block->work + 3 * block->shape.length);
}

/* A chain of reflections for each dimension. */
static double cost(BlockSpec spec) {
    const double n = spec.order;
    const int parts = traits_of(spec.kind)->parts;
    return COST_REFLECTION_FLOP * (double)dimension_of(spec) * n * n * n * parts * parts;
}

static SchurForm schur_form(BlockSpec spec) {
    const int dimension = (int)dimension_of(spec);
    return (SchurForm){.height = length_of(spec), .width = dimension, .terms = dimension};
}

static void measure(Block *block) {
    const Shape *shape = &block->shape;
    block->rank = shape->order;
    block->state_length =
        frame_length(shape) +
        dimension_of((BlockSpec){.kind = block->kind, .order = shape->order}) * shape->length;
    block->work_length = 3 * shape->length + frame_length(shape);
}

static void jordan(const Block *block, const double *a, const double *b, double *out) {
    hypercomplex_jordan(&block->shape, a, b, out);
}

static void scale_both_sides(const Shape *shape, const double *scales, double *a) {
    for (int j = 0; j < shape->order; j++) {
        for (int i = 0; i < shape->order; i++) {
            array_scale(shape->parts, scales[i] * scales[j], a + shape_offset(shape, i, j));
        }
    }
}

static void eigenvalues(const Block *block, const double *a, double *values) {
    array_copy(block->shape.length, a, block->work);
    hypercomplex_eigen(&block->shape, block->work, values, spare_frame(block).chains[0]);
}

static void map(const Block *block, const double *a, ScalarFunction *f, const void *data, double *out) {
    const Frame spare = spare_frame(block);
    eigenvalues(block, a, spare.scales[0]);
    for (int i = 0; i < block->rank; i++) {
        spare.scales[0][i] = f(spare.scales[0][i], data);
    }
    matrix_diagonal(&block->shape, spare.scales[0], out);
    chain_apply(&block->shape, spare.chains[0], PLAIN, out);
}

/* Finds all of the frame but D2. */
static bool decompose_pair(const Block *block, const double *a, const double *b, Frame frame,
                           double *values) {
    const Shape *shape = &block->shape;
    array_copy(shape->length, a, block->work);
    hypercomplex_eigen(shape, block->work, values, frame.chains[0]);
    for (int i = 0; i < block->rank; i++) {
        if (!(values[i] > 0)) {
            return false;
        }
        frame.scales[0][i] = sqrt(values[i]);
    }
    array_copy(shape->length, b, block->work);
    chain_apply(shape, frame.chains[0], ADJOINT, block->work);
    scale_both_sides(shape, frame.scales[0], block->work);
    hypercomplex_eigen(shape, block->work, values, frame.chains[1]);
    return !isnan(values[0]);
}

static bool product_eigenvalues(const Block *block, const double *a, const double *b, double *values) {
    return decompose_pair(block, a, b, spare_frame(block), values);
}

static void scale_dual(const Block *block, const double *a, double *out) {
    const Frame frame = frame_at(&block->shape, block->state);
    array_copy(block->shape.length, a, out);
    for (int stage = 0; stage < 2; stage++) {
        chain_apply(&block->shape, frame.chains[stage], ADJOINT, out);
        scale_both_sides(&block->shape, frame.scales[stage], out);
    }
}

static void unscale_primal(const Block *block, const double *a, double *out) {
    const Frame frame = frame_at(&block->shape, block->state);
    array_copy(block->shape.length, a, out);
    for (int stage = 1; stage >= 0; stage--) {
        scale_both_sides(&block->shape, frame.scales[stage], out);
        chain_apply(&block->shape, frame.chains[stage], PLAIN, out);
    }
}

/* GG' is the sum of the outer products of the images of an orthonormal basis. */
static void write_schur_form(const Block *block, double *term) {
    const Shape *shape = &block->shape;
    for (int j = 0; j < shape->order; j++) {
        for (int i = 0; i <= j; i++) {
            for (int part = 0; part < (i == j ? 1 : shape->parts); part++, term += shape->length) {
                array_zero(shape->length, term);
                term[shape_offset(shape, j, i) + part] = part == 0 ? M_SQRT1_2 : -M_SQRT1_2;
                term[shape_offset(shape, i, j) + part] = i == j ? 1 : M_SQRT1_2;
                unscale_primal(block, term, term);
            }
        }
    }
}

static bool scale(Block *block, const double *x, const double *s) {
    const Frame frame = frame_at(&block->shape, block->state);
    double *terms = block->state + frame_length(&block->shape);
    block->left = block->right = terms;
    if (!decompose_pair(block, x, s, frame, block->v) || !(array_min(block->rank, block->v) > 0)) {
        return false;
    }
    for (int i = 0; i < block->rank; i++) {
        block->v[i] = sqrt(block->v[i]);
        frame.scales[1][i] = 1 / sqrt(block->v[i]);
    }
    write_schur_form(block, terms);
    return true;
}

static void divide(const Block *block, double *a) {
    for (int j = 0; j < block->rank; j++) {
        for (int i = 0; i < block->rank; i++) {
            array_scale(block->shape.parts, 2 / (block->v[i] + block->v[j]),
                        a + shape_offset(&block->shape, i, j));
        }
    }
}

static double boundary(const Block *block, Side side, const double *d, double limit) {
    (void)side;
    const Frame spare = spare_frame(block);
    array_copy(block->shape.length, d, block->work);
    scale_both_sides(&block->shape, frame_at(&block->shape, block->state).scales[1], block->work);
    hypercomplex_eigen(&block->shape, block->work, spare.scales[0], spare.chains[0]);
    return isnan(spare.scales[0][0]) ? 0 : step_to_zero(array_min(block->rank, spare.scales[0]), limit);
}

const Cone QUATERNION_OCTONION_CONE = {
    .cost = cost,
    .schur_form = schur_form,
    .measure = measure,
    .identity = semidefinite_identity,
    .jordan = jordan,
    .eigenvalues = eigenvalues,
    .map = map,
    .product_eigenvalues = product_eigenvalues,
    .scale = scale,
    .scale_dual = scale_dual,
    .unscale_primal = unscale_primal,
    .blend = blend_by_composing,
    .subtract_product = subtract_divided_product,
    .boundary = boundary,
    .compose = semidefinite_compose,
    .divide = divide,
};
