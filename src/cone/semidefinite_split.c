/* The positive part of a Hermitian matrix, from the side of the spectrum that has fewer eigenvalues.
 *
 * With a = Q diag(v) Q' and its k negative eigenvalues first, the negative part of a matrix b nearby is, to
 * first order, the Hermitian part of Q (W o Q' b Q1) Q1'. Q1 is the first k columns, and W_ij is 1 for i < k
 * and 2 v_j / (v_j - v_i) below (Daleckii and Krein). That is four products of width k, which cost a fraction
 * of an eigen-decomposition and share out far better. The state is Q, then Q'.
 *
 * ScaLAPACK's eigenvalues ascend, so where the positive side was the smaller last time, -a is decomposed. */
#include "cone/semidefinite.h"

#include "base/array.h"
#include "linalg/grid/eigen.h"
#include "linalg/grid/strip.h"

#include <math.h>

static int count_negative(const Block *block) {
    int count = 0;
    for (int i = 0; i < block->rank; i++) {
        count += block->v[i] < 0;
    }
    return count;
}

/* Only the eigenvalues of a tiny matrix come in no order. */
static void put_negative_first(const Block *block, double *q, double *spare) {
    const int64_t height = (int64_t)block->shape.order * block->shape.parts;
    for (int i = 0, next = 0; i < block->rank; i++) {
        if (block->v[i] < 0 && next++ < i) {
            const double value = block->v[i];
            block->v[i] = block->v[next - 1];
            block->v[next - 1] = value;
            array_copy(height, q + i * height, spare);
            array_copy(height, q + (next - 1) * height, q + i * height);
            array_copy(height, spare, q + (next - 1) * height);
        }
    }
}

/* The smaller side is the Hermitian part of the workspace's third matrix, in the sign of a. */
static void form_positive_part(const Block *block, const double *a, int count, double *out) {
    const Shape *shape = &block->shape;
    const double weight_of_a = !block->is_split_negated;
    array_combine(shape->length, weight_of_a, a, 0, a, out);
    if (count > 0) {
        matrix_add_hermitian_part(shape, 1 - 2 * weight_of_a, matrix_work(block).c, 1, out);
    }
}

void semidefinite_split(Block *block, const double *a, double *out) {
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    double *q = block->state;
    block->is_split_negated ^= 2 * count_negative(block) > block->rank;
    const double sign = block->is_split_negated ? -1 : 1;
    array_combine(shape->length, sign, a, 0, a, work.a);
    matrix_eigen(shape, work.a, block->v, q, true, work.rest);
    if (!shape->layout.grid) {
        put_negative_first(block, q, work.values);
    }
    matrix_adjoint(shape, q, q + shape->length);
    array_combine(shape->length, sign, q, 0, q, work.a);
    matrix_scale_columns(shape, block->v, work.a);
    const int count = count_negative(block);
    if (count > 0) {
        matrix_multiply_part(shape, work.a, q + shape->length, count, work.c);
    }
    form_positive_part(block, a, count, out);
}

/* Multiplies the strip, which starts at this column, by W. */
static void weigh(const Block *block, int first, int count, Strip strip) {
    const Layout *layout = &block->shape.layout;
    const int parts = block->shape.parts;
    const int64_t height = (int64_t)layout->columns * parts;
    const int64_t top = (int64_t)cycle_count(layout->across, count) * parts;
    double *of_rows = matrix_work(block).values;
    for (int64_t i = top; i < height; i++) {
        of_rows[i] = block->v[cycle_global(layout->across, (int)(i / parts))];
    }
    for (int j = 0; j < strip.width; j++) {
        const double v = block->v[first + j];
        for (int64_t i = top; i < height; i++) {
            strip.turned[i + j * height] *= 2 * v / (v - of_rows[i]);
        }
    }
}

void semidefinite_split_nearby(const Block *block, const double *a, double *out) {
    const Shape *shape = &block->shape;
    const MatrixWork work = matrix_work(block);
    const double *q = block->state;
    const int count = count_negative(block);
    for (int first = 0; first < count;) {
        const Strip strip = strip_take(shape, q + shape->length, first, count, work.a, work.b);
        strip_turn(strip, q, a);
        weigh(block, first, count, strip);
        strip_turn_back(strip, q, first > 0, work.c);
        first += strip.width;
    }
    form_positive_part(block, a, count, out);
}

static double eigenvalue_of(const Block *block, int i) {
    return block->is_split_negated ? -block->v[i] : block->v[i];
}

/* Returns the place of the next larger eigenvalue, or of the least if `last` is -1. Equal ones go by place.
 */
static int next_eigenvalue(const Block *block, int last) {
    const double floor = last < 0 ? -INFINITY : eigenvalue_of(block, last);
    int next = -1;
    for (int i = 0; i < block->rank; i++) {
        const double value = eigenvalue_of(block, i);
        if ((value > floor || (value == floor && i > last)) &&
            (next < 0 || value < eigenvalue_of(block, next))) {
            next = i;
        }
    }
    return next;
}

int semidefinite_negative_count(const Block *block, double share) {
    const int least = next_eigenvalue(block, -1);
    int count = 0;
    for (int i = 0; least >= 0 && i < block->rank; i++) {
        count += eigenvalue_of(block, i) < fmin(0, share * eigenvalue_of(block, least));
    }
    return count;
}

void semidefinite_negative_root(const Block *block, int count, double *whole) {
    const Shape *shape = &block->shape;
    const Layout *layout = &shape->layout;
    const int64_t height = (int64_t)shape->order * shape->parts;
    array_zero(height * count, whole);
    for (int j = 0, at = -1; j < count; j++) {
        at = next_eigenvalue(block, at);
        if (cycle_owner(layout->across, at) == layout->across.place) {
            const int64_t first = (int64_t)cycle_local(layout->across, at) * layout->rows * shape->parts;
            cycle_put(layout->down, layout->rows, shape->parts, block->state + first, whole + j * height);
            array_scale(height, sqrt(-eigenvalue_of(block, at)), whole + j * height);
        }
    }
    shape_reduce(shape, whole, (int)(height * count), MPI_SUM);
}
