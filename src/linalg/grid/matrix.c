#include "linalg/grid/matrix.h"

#include "base/array.h"
#include "linalg/dense/tiny.h"
#include "linalg/fortran.h"
#include "linalg/grid/panels.h"
#include "linalg/grid/pipeline.h"
#include "linalg/grid/transposes.h"

#include <math.h>

enum {
    TRANSPOSE_TILE = 32,
    HERMITIAN_PANEL = 96,
    FEW_ROWS = 64,
    COLUMNS_IN_CACHE = 8,
};

static const int FIRST = 1;
static const double ONE[2] = {1, 0};
static const double ZERO[2] = {0, 0};

#define BY_FIELD(shape, real, complex) ((shape)->parts == 1 ? (real) : (complex))
#define WHOLE(shape, a) a, &FIRST, &FIRST, (shape)->layout.descriptor

static bool is_tiny(const Shape *shape) {
    return !shape->layout.grid && shape->parts == 1 && shape->order <= TINY_ORDER;
}

Shape shape_make(const Grid *grid, int order, int parts, int tile, double *flops) {
    const Layout layout = layout_make(grid, order, order, grid ? tile : MAX(order, 1));
    return (Shape){order, parts, layout, (int64_t)layout.rows * layout.columns * parts, flops, NULL};
}

static Substitution substitution_with(const Shape *shape, const double *l) {
    const NumberKernels kernels = blas_kernels(BY_FIELD(shape, NUMBER_DOUBLE, NUMBER_COMPLEX));
    return (Substitution){&shape->layout, shape->order, kernels, l, shape->panels};
}

int64_t shape_panels_length(const Shape *shape) {
    const Layout *layout = &shape->layout;
    if (!layout->grid) {
        return 0;
    }
    const int64_t to_solve = substitution_work_length(substitution_with(shape, NULL));
    return MAX(to_solve, MAX(panels_work_length(shape), pipeline_work_length(layout, shape->order)));
}

int64_t shape_offset(const Shape *shape, int row, int column) {
    const Layout *layout = &shape->layout;
    if (layout->grid) {
        if (cycle_owner(layout->down, row) != layout->down.place ||
            cycle_owner(layout->across, column) != layout->across.place) {
            return -1;
        }
        row = cycle_local(layout->down, row);
        column = cycle_local(layout->across, column);
    }
    return ((int64_t)column * layout->rows + row) * shape->parts;
}

void shape_count_cubes(const Shape *shape, double factor) {
    *shape->flops += factor * (double)shape->length * shape->order * shape->parts;
}

void shape_reduce(const Shape *shape, double *values, int count, MPI_Op operation) {
    if (shape->layout.grid) {
        MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, operation, shape->layout.grid->comm);
    }
}

void matrix_diagonal(const Shape *shape, const double *values, double *a) {
    array_zero(shape->length, a);
    for (int i = 0; i < shape->order; i++) {
        const int64_t offset = shape_offset(shape, i, i);
        if (offset >= 0) {
            a[offset] = values ? values[i] : 1;
        }
    }
}

void matrix_scale_columns(const Shape *shape, const double *weights, double *a) {
    const int64_t height = (int64_t)shape->layout.rows * shape->parts;
    for (int j = 0; j < shape->layout.columns; j++) {
        array_scale(height, weights[cycle_global(shape->layout.across, j)], a + j * height);
    }
}

void matrix_spread_over_rows(const Shape *shape, const double *values, double *out) {
    for (int i = 0; i < shape->layout.rows; i++) {
        for (int part = 0; part < shape->parts; part++) {
            *out++ = values[cycle_global(shape->layout.down, i)];
        }
    }
}

void matrix_multiply(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                     double *c) {
    const int *n = &shape->order;
    shape_count_cubes(shape, 2);
    if (shape->layout.grid) {
        panels_multiply(shape, form_a, a, form_b, b, BOTH_TRIANGLES, c);
    } else {
        BY_FIELD(shape, dgemm_, zgemm_)
        (flag_of(shape, form_a), flag_of(shape, form_b), n, n, n, ONE, a, n, b, n, ZERO, c, n, 1, 1);
    }
}

void matrix_multiply_part(const Shape *shape, const double *a, const double *b, int inner, double *c) {
    const int *n = &shape->order;
    shape_count_cubes(shape, 2.0 * inner / *n);
    if (shape->layout.grid) {
        panels_multiply_part(shape, a, b, inner, c);
    } else {
        BY_FIELD(shape, dgemm_, zgemm_)("N", "N", n, n, &inner, ONE, a, n, b, n, ZERO, c, n, 1, 1);
    }
}

void matrix_adjoint(const Shape *shape, const double *a, double *out) {
    const int64_t n = shape->order;
    const int parts = shape->parts;
    if (shape->layout.grid) {
        grid_adjoint(shape, a, out);
        return;
    }
    for (int64_t first = 0; first < n; first += TRANSPOSE_TILE) {
        for (int64_t j = 0; j < n; j++) {
            for (int64_t i = first; i < MIN(first + TRANSPOSE_TILE, n); i++) {
                for (int part = 0; part < parts; part++) {
                    out[(i + j * n) * parts + part] = (1 - 2 * part) * a[(j + i * n) * parts + part];
                }
            }
        }
    }
}

/* Copies the lower triangle of a local matrix over the upper. */
static void mirror_lower(const Shape *shape, double *a) {
    const int64_t n = shape->order;
    const int parts = shape->parts;
    for (int64_t first = 0; first < n; first += TRANSPOSE_TILE) {
        for (int64_t i = first; i < n; i++) {
            const int64_t end = MIN(first + TRANSPOSE_TILE, i);
            for (int64_t j = first; j < end; j++) {
                a[(j + i * n) * parts] = a[(i + j * n) * parts];
            }
            for (int64_t j = first; parts == 2 && j < end; j++) {
                a[(j + i * n) * 2 + 1] = -a[(i + j * n) * 2 + 1];
            }
        }
    }
    for (int64_t i = 0; parts == 2 && i < n; i++) {
        a[(i + i * n) * 2 + 1] = 0;
    }
}

static void clear_upper(const Shape *shape, double *a) {
    const int64_t height = (int64_t)shape->layout.rows * shape->parts;
    for (int j = 0; j < shape->layout.columns; j++) {
        const int above = cycle_count(shape->layout.down, cycle_global(shape->layout.across, j));
        array_zero((int64_t)above * shape->parts, a + j * height);
    }
}

/* On a grid, the Hermitian matrix that has the lower triangle of `lower`, which is used up. */
static void complete_from_lower(const Shape *shape, double *lower, double *out) {
    clear_upper(shape, lower);
    for (int i = 0; i < shape->order; i++) { /* the sum with the adjoint counts the diagonal twice */
        const int64_t offset = shape_offset(shape, i, i);
        if (offset >= 0) {
            lower[offset] /= 2;
        }
    }
    grid_add_hermitian_part(shape, 2, lower, 0, out);
}

void matrix_multiply_hermitian(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                               double *c, double *work) {
    shape_count_cubes(shape, 1);
    if (shape->layout.grid) {
        panels_multiply(shape, form_a, a, form_b, b, LOWER_TRIANGLE, c);
        array_copy(shape->length, c, work);
        complete_from_lower(shape, work, c);
        return;
    }
    const int n = shape->order;
    const int panel = MAX(HERMITIAN_PANEL, n / 8);
    for (int64_t j = 0; j < n; j += panel) {
        const int height = n - (int)j;
        const int width = MIN(panel, height);
        BY_FIELD(shape, dgemm_, zgemm_)
        (flag_of(shape, form_a), flag_of(shape, form_b), &height, &width, &n, ONE,
         a + (form_a == PLAIN ? j : j * n) * shape->parts, &n,
         b + (form_b == PLAIN ? j * n : j) * shape->parts, &n, ZERO, c + (j + j * n) * shape->parts, &n, 1,
         1);
    }
    mirror_lower(shape, c);
}

/* Lists the columns of a local matrix that are not zero, and returns their number; or -1 if there are more.
 */
static int find_support(const Shape *shape, const double *a, int most, int *support) {
    const int64_t height = (int64_t)shape->order * shape->parts;
    int count = 0;
    for (int j = 0; j < shape->order; j++) {
        int64_t i = 0;
        while (i < height && a[i + j * height] == 0) {
            i++;
        }
        if (i < height && count == most) {
            return -1;
        }
        support[count] = j;
        count += i < height;
    }
    return count;
}

/* Takes the given rows, of the given columns or of all. */
static void take_rows(const Shape *shape, const double *a, int count, const int *rows, const int *columns,
                      double *out) {
    for (int j = 0; j < (columns ? count : shape->order); j++) {
        for (int i = 0; i < count; i++) {
            const int64_t offset = shape_offset(shape, rows[i], columns ? columns[j] : j);
            for (int part = 0; part < shape->parts; part++) {
                *out++ = a[offset + part];
            }
        }
    }
}

void matrix_congruence(const Shape *shape, const double *g, const double *a, double *out, double *work) {
    const int *n = &shape->order;
    int support[FEW_ROWS + 1];
    const int k = shape->layout.grid ? -1 : find_support(shape, a, MIN(FEW_ROWS, *n / 4), support);
    if (k < 0) {
        matrix_multiply(shape, PLAIN, a, PLAIN, g, work);
        matrix_multiply_hermitian(shape, ADJOINT, g, PLAIN, work, out, work);
    } else if (k == 0) {
        array_zero(shape->length, out);
    } else {
        double *rows = work;
        double *product = rows + (int64_t)k * *n * shape->parts;
        double *core = product + (int64_t)k * *n * shape->parts;
        take_rows(shape, g, k, support, NULL, rows);
        take_rows(shape, a, k, support, support, core);
        shape_count_cubes(shape, 2.0 * k / *n);
        BY_FIELD(shape, dgemm_, zgemm_)
        ("N", "N", &k, n, &k, ONE, core, &k, rows, &k, ZERO, product, &k, 1, 1);
        BY_FIELD(shape, dgemm_, zgemm_)
        (flag_of(shape, ADJOINT), "N", n, n, &k, ONE, rows, &k, product, &k, ZERO, out, n, 1, 1);
        mirror_lower(shape, out);
    }
}

static void add_local_hermitian_part(const Shape *shape, double half, const double *a, double keep,
                                     double *out) {
    const int64_t n = shape->order;
    const int parts = shape->parts;
    for (int part = 0; part < parts; part++) {
        const double sign = part == 0 ? 1 : -1;
        for (int64_t first = 0; first < n; first += TRANSPOSE_TILE) {
            const int64_t end = MIN(first + TRANSPOSE_TILE, n);
            for (int64_t j = 0; j < n; j++) {
                for (int64_t i = first; i < end; i++) {
                    const int64_t here = (i + j * n) * parts + part;
                    const double sum = half * (a[here] + sign * a[(j + i * n) * parts + part]);
                    out[here] = keep == 0 ? sum : keep * out[here] + sum;
                }
            }
        }
    }
}

void matrix_add_hermitian_part(const Shape *shape, double weight, const double *a, double keep, double *out) {
    if (shape->layout.grid) {
        grid_add_hermitian_part(shape, weight, a, keep, out);
    } else {
        add_local_hermitian_part(shape, weight / 2, a, keep, out);
    }
}

/* Some libraries let a NaN through as a pivot. */
static bool diagonal_is_finite(const Shape *shape, const double *a) {
    for (int i = 0; i < shape->order; i++) {
        const int64_t offset = shape_offset(shape, i, i);
        if (offset >= 0 && !isfinite(a[offset])) {
            return false;
        }
    }
    return true;
}

bool matrix_cholesky(const Shape *shape, double *a) {
    shape_count_cubes(shape, 1.0 / 3);
    if (is_tiny(shape) && shape->order <= TINY_CHOLESKY_ORDER) {
        return tiny_cholesky(shape->order, a);
    }
    int info = 0;
    if (shape->layout.grid && shape->parts == 1) {
        info = !pipeline_cholesky(&(Pipeline){&shape->layout, shape->order, false, a, shape->panels, NULL});
    } else if (shape->layout.grid) {
        pzpotrf_("L", &shape->order, WHOLE(shape, a), &info, 1);
    } else {
        BY_FIELD(shape, dpotrf_, zpotrf_)("L", &shape->order, a, &shape->order, &info, 1);
    }
    clear_upper(shape, a);
    double failed = info != 0 || !diagonal_is_finite(shape, a);
    shape_reduce(shape, &failed, 1, MPI_MAX);
    return failed == 0;
}

void matrix_invert_factored(const Shape *shape, const double *l, double *out, double *work) {
    int info = 0;
    if (is_tiny(shape)) {
        tiny_invert_triangular(shape->order, l, work);
        matrix_multiply(shape, ADJOINT, work, PLAIN, work, out);
        return;
    }
    shape_count_cubes(shape, 2.0 / 3);
    if (!shape->layout.grid) {
        array_copy(shape->length, l, out);
        BY_FIELD(shape, dpotri_, zpotri_)("L", &shape->order, out, &shape->order, &info, 1);
        mirror_lower(shape, out);
        return;
    }
    array_copy(shape->length, l, work);
    BY_FIELD(shape, pdpotri_, pzpotri_)("L", &shape->order, WHOLE(shape, work), &info, 1);
    complete_from_lower(shape, work, out);
}

static void divide(const Shape *shape, Flag side, Form form, const double *l, double *a) {
    const int *n = &shape->order;
    shape_count_cubes(shape, 1);
    if (shape->layout.grid) {
        BY_FIELD(shape, pdtrsm_, pztrsm_)
        (side, "L", flag_of(shape, form), "N", n, n, ONE, WHOLE(shape, l), WHOLE(shape, a));
    } else {
        BY_FIELD(shape, dtrsm_, ztrsm_)
        (side, "L", flag_of(shape, form), "N", n, n, ONE, l, n, a, n, 1, 1, 1, 1);
    }
}

void matrix_divide_both_sides(const Shape *shape, const double *l, double *a) {
    divide(shape, "L", PLAIN, l, a);
    divide(shape, "R", ADJOINT, l, a);
}

/* Adds this rank's terms of a x, from its part of the lower triangle. Each entry is read once and used twice:
 * for y itself, and for a vector over the local rows. */
static void add_own_terms(const Shape *shape, const double *a, const double *x, const double *x_of_rows,
                          double *y, double *y_of_rows) {
    const Layout *layout = &shape->layout;
    const int64_t parts = shape->parts;
    const int tile = layout->across.tile;
    for (int j = 0, width = 0; j < layout->columns; j += width) {
        width = MIN(COLUMNS_IN_CACHE, MIN(tile - j % tile, layout->columns - j));
        const int first = cycle_global(layout->across, j);
        const int top = cycle_count(layout->down, first);
        const int below = cycle_count(layout->down, first + width);
        const double *column = a + j * parts * layout->stride;
        BY_FIELD(shape, dgemv_, zgemv_)
        (flag_of(shape, ADJOINT), &(int){layout->rows - top}, &width, ONE, column + top * parts,
         &layout->stride, x_of_rows + top * parts, &FIRST, ONE, y + first * parts, &FIRST, 1);
        BY_FIELD(shape, dgemv_, zgemv_)
        ("N", &(int){layout->rows - below}, &width, ONE, column + below * parts, &layout->stride,
         x + first * parts, &FIRST, ONE, y_of_rows + below * parts, &FIRST, 1);
    }
}

void matrix_apply(const Shape *shape, const double *a, const double *x, double *y, double *work) {
    const Layout *layout = &shape->layout;
    const int64_t length = (int64_t)shape->order * shape->parts;
    if (!layout->grid) {
        BY_FIELD(shape, dsymv_, zhemv_)
        ("L", &shape->order, ONE, a, &shape->order, x, &FIRST, ZERO, y, &FIRST, 1);
        return;
    }
    double *y_of_rows = work + length;
    cycle_take(layout->down, layout->rows, shape->parts, x, work);
    array_zero(length, y);
    array_zero(length, y_of_rows);
    add_own_terms(shape, a, x, work, y, y_of_rows);
    array_zero(length, work);
    cycle_put(layout->down, layout->rows, shape->parts, y_of_rows, work);
    array_add(length, 1, work, y);
    shape_reduce(shape, y, shape->order * shape->parts, MPI_SUM);
}

Substitution matrix_substitution(const Shape *shape, const double *l) {
    const Substitution substitution = substitution_with(shape, l);
    substitution_prepare(substitution);
    return substitution;
}

void matrix_apply_relative(const Shape *shape, Substitution l, const double *d, const double *x, double *y,
                           double *work) {
    const int64_t length = (int64_t)shape->order * shape->parts;
    array_copy(length, x, work);
    substitute(l, ADJOINT, work);
    matrix_apply(shape, d, work, y, work + length);
    substitute(l, PLAIN, y);
}
