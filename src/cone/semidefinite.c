/* Hermitian matrices, on one rank or on a grid, with Nesterov-Todd scaling. The state is G, then W = GG'. */
#include "cone/semidefinite.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/grid/eigen.h"

#include <math.h>

/* A rank's share of a matrix, rounded up so that every matrix in a row of them starts on a cache line. */
static int64_t padded(int64_t length) {
    return (length + 7) / 8 * 8;
}

MatrixWork matrix_work(const Block *block) {
    const int64_t matrix = padded(block->shape.length);
    const int64_t vector = padded((int64_t)block->shape.order * block->shape.parts);
    double *values = block->work + 3 * matrix;
    return (MatrixWork){block->work, block->work + matrix, block->work + 2 * matrix,
                        values,      values + vector,      values + 4 * vector};
}

double semidefinite_cost(BlockSpec spec, double square, double cube) {
    const double n = spec.order;
    const int parts = traits_of(spec.kind)->parts;
    return COST_MATRIX_BLOCK + parts * n * n * (square + cube * parts * n);
}

static double cost(BlockSpec spec) {
    return semidefinite_cost(spec, COST_NT_SQUARE, COST_NT_CUBE);
}

SchurForm semidefinite_schur_form(BlockSpec spec) {
    return (SchurForm){
        .is_product = true, .height = (int64_t)spec.order * traits_of(spec.kind)->parts, .width = spec.order};
}

void semidefinite_measure(Block *block) {
    const Shape *shape = &block->shape;
    block->rank = shape->order;
    block->state_length = 3 * shape->length;
    block->work_length = 3 * padded(shape->length) + 4 * padded((int64_t)shape->order * shape->parts) +
                         MAX(eigen_work_length(shape), lanczos_work_length(shape));
}

void semidefinite_identity(const Block *block, double *out) {
    matrix_diagonal(&block->shape, NULL, out);
}

static void jordan(const Block *block, const double *a, const double *b, double *out) {
    matrix_multiply(&block->shape, PLAIN, a, PLAIN, b, block->work);
    matrix_add_hermitian_part(&block->shape, 1, block->work, 0, out);
}

void semidefinite_eigenvalues(const Block *block, const double *a, double *values) {
    const MatrixWork work = matrix_work(block);
    array_copy(block->shape.length, a, work.a);
    matrix_eigen(&block->shape, work.a, values, work.b, false, work.rest);
}

static bool is_interior(const Block *block, const double *a) {
    array_copy(block->shape.length, a, block->work);
    return matrix_cholesky(&block->shape, block->work);
}

static void map(const Block *block, const double *a, ScalarFunction *f, const void *data, double *out) {
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    array_copy(shape->length, a, work.a);
    matrix_eigen(shape, work.a, work.values, work.b, true, work.rest);
    for (int i = 0; i < block->rank; i++) {
        work.values[i] = f(work.values[i], data);
    }
    array_copy(shape->length, work.b, work.a);
    matrix_scale_columns(shape, work.values, work.a);
    matrix_multiply_hermitian(shape, PLAIN, work.a, ADJOINT, work.b, out, work.a);
}

/* With a = LL' and L'bL = Q diag(values) Q', leaves L in work.a and, if wanted, Q in work.b. */
static bool decompose_pair(const Block *block, const double *a, const double *b, bool want_vectors,
                           double *values) {
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    array_copy(shape->length, a, work.a);
    if (!matrix_cholesky(shape, work.a)) {
        return false;
    }
    matrix_multiply(shape, PLAIN, b, PLAIN, work.a, work.b);
    matrix_multiply_hermitian(shape, ADJOINT, work.a, PLAIN, work.b, work.c, work.b);
    return matrix_eigen(shape, work.c, values, work.b, want_vectors, work.rest);
}

static bool product_eigenvalues(const Block *block, const double *a, const double *b, double *values) {
    return decompose_pair(block, a, b, false, values);
}

/* With X = LL' and L'SL = Q diag(v^2) Q', the frame is G = L Q diag(v^-1/2). */
static bool scale(Block *block, const double *x, const double *s) {
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    double *g = block->state;
    double *w = g + shape->length;
    block->left = block->right = w;
    if (!decompose_pair(block, x, s, true, block->v) || !(array_min(block->rank, block->v) > 0)) {
        return false;
    }
    for (int i = 0; i < block->rank; i++) {
        block->v[i] = sqrt(block->v[i]);
        work.values[i] = 1 / sqrt(block->v[i]);
    }
    matrix_multiply(shape, PLAIN, work.a, PLAIN, work.b, g);
    matrix_scale_columns(shape, work.values, g);
    matrix_multiply_hermitian(shape, PLAIN, g, ADJOINT, g, w, work.a);
    return true;
}

static void scale_dual(const Block *block, const double *a, double *out) {
    matrix_congruence(&block->shape, block->state, a, out, block->work);
}

static void unscale_primal(const Block *block, const double *a, double *out) {
    matrix_multiply(&block->shape, PLAIN, block->state, PLAIN, a, block->work);
    matrix_multiply_hermitian(&block->shape, PLAIN, block->work, ADJOINT, block->state, out, block->work);
}

void semidefinite_compose(const Block *block, const double *values, double *out) {
    matrix_diagonal(&block->shape, values, out);
}

static void divide(const Block *block, double *a) {
    const MatrixWork work = matrix_work(block);
    const Layout *layout = &block->shape.layout;
    const int64_t height = (int64_t)layout->rows * block->shape.parts;
    matrix_spread_over_rows(&block->shape, block->v, work.values);
    for (int j = 0; j < layout->columns; j++) {
        const double v = block->v[cycle_global(layout->across, j)];
        for (int64_t i = 0; i < height; i++) {
            a[i + j * height] *= 2 / (work.values[i] + v);
        }
    }
}

static void apply_relative_step(const void *data, const double *x, double *y) {
    const Block *block = data;
    const MatrixWork work = matrix_work(block);
    matrix_apply(&block->shape, work.a, x, y, work.vectors);
}

/* work.a = v^-1/2 d v^-1/2 */
static void form_relative_step(const Block *block, const double *d) {
    const MatrixWork work = matrix_work(block);
    const Layout *layout = &block->shape.layout;
    const int64_t height = (int64_t)layout->rows * block->shape.parts;
    for (int i = 0; i < block->rank; i++) {
        work.values[i] = 1 / sqrt(block->v[i]);
    }
    matrix_spread_over_rows(&block->shape, work.values, work.vectors);
    for (int j = 0; j < layout->columns; j++) {
        const double weight = work.values[cycle_global(layout->across, j)];
        for (int64_t i = 0; i < height; i++) {
            work.a[i + j * height] = d[i + j * height] * work.vectors[i] * weight;
        }
    }
}

static double boundary(const Block *block, Side side, const double *d, double limit) {
    (void)side;
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    if (shape->order > LANCZOS_ORDER) {
        form_relative_step(block, d);
        return step_to_zero(lanczos_least(shape, apply_relative_step, block, -1 / limit, work.rest), limit);
    }
    /* Among many blocks few shorten the step, and a factorisation is enough to clear the others. */
    semidefinite_compose(block, block->v, work.a);
    array_add(shape->length, limit, d, work.a);
    if (matrix_cholesky(shape, work.a)) {
        return limit;
    }
    form_relative_step(block, d);
    const bool found = matrix_eigen(shape, work.a, work.values, work.b, false, work.rest);
    return found ? step_to_zero(array_min(block->rank, work.values), limit) : 0;
}

/* HKM's Schur complement pairs X with S^-1 = G v^-1 G'. */
static bool scale_for_hkm(Block *block, const double *x, const double *s) {
    double *inverse = block->state + block->shape.length;
    if (!scale(block, x, s)) {
        return false;
    }
    blend_by_composing(block, (Blend){.inverse = 1}, inverse);
    unscale_primal(block, inverse, inverse);
    block->left = x;
    return true;
}

/* (v a v^-1 + v^-1 a v) / 2 */
static void apply_hkm_hessian(const Block *block, const double *a, double *out) {
    const Layout *layout = &block->shape.layout;
    const int64_t height = (int64_t)layout->rows * block->shape.parts;
    double *row_v = matrix_work(block).values;
    matrix_spread_over_rows(&block->shape, block->v, row_v);
    for (int j = 0; j < layout->columns; j++) {
        const double v = block->v[cycle_global(layout->across, j)];
        for (int64_t i = 0; i < height; i++) {
            out[i + j * height] = a[i + j * height] * (row_v[i] / v + v / row_v[i]) / 2;
        }
    }
}

#define NT_FRAME_OPERATIONS                                                                                  \
    .fits_a_grid = true, .cost = cost, .schur_form = semidefinite_schur_form,                                \
    .measure = semidefinite_measure, .identity = semidefinite_identity, .jordan = jordan,                    \
    .eigenvalues = semidefinite_eigenvalues, .is_interior = is_interior, .map = map,                         \
    .product_eigenvalues = product_eigenvalues, .scale_dual = scale_dual, .unscale_primal = unscale_primal,  \
    .blend = blend_by_composing, .boundary = boundary, .compose = semidefinite_compose, .divide = divide

const Cone SEMIDEFINITE_CONE = {NT_FRAME_OPERATIONS, .split = semidefinite_split,
                                .split_nearby = semidefinite_split_nearby, .scale = scale,
                                .subtract_product = subtract_divided_product};
const Cone SEMIDEFINITE_HKM_IN_NT_FRAME_CONE = {NT_FRAME_OPERATIONS, .scale = scale_for_hkm,
                                                .apply_hessian = apply_hkm_hessian};
