/* Our own dense kernels on matrices whose answers are known, at orders on each side of their thresholds. */
#include "base/array.h"
#include "harness.h"
#include "linalg/grid/eigen.h"
#include "linalg/grid/factor.h"
#include "linalg/grid/strip.h"

#include <complex.h>
#include <limits.h>
#include <math.h>
#include <sys/mman.h>

typedef double EntryFunction(int row, int column, int order);

/* The product LL' for the lower triangle of ones. */
static double least_index(int row, int column, int order) {
    (void)order;
    return MIN(row, column) + 1;
}

static double eigenvalue_of_least_index(int rank, int order) {
    return 1 / (2 - 2 * cos((2 * (order - rank) - 1) * M_PI / (2 * order + 1)));
}

static double lower_ones(int row, int column, int order) {
    (void)order;
    return row >= column;
}

static double *make_matrix(Pool *pool, const Shape *shape, EntryFunction *entry) {
    double *a = NEW(pool, double, shape->length);
    for (int j = 0; j < shape->order; j++) {
        for (int i = 0; i < shape->order; i++) {
            if (shape_offset(shape, i, j) >= 0) {
                a[shape_offset(shape, i, j)] = entry(i, j, shape->order);
            }
        }
    }
    return a;
}

static double distance(const Shape *shape, const double *a, const double *b) {
    double sum = array_squared_distance(shape->length, 1, a, b);
    shape_reduce(shape, &sum, 1, MPI_SUM);
    return sqrt(sum);
}

static void check_cholesky(Pool *pool, const Shape *shape) {
    const int n = shape->order;
    double *a = make_matrix(pool, shape, least_index);
    CHECK(matrix_cholesky(shape, a));
    CHECK_SMALL(distance(shape, a, make_matrix(pool, shape, lower_ones)), 1e-12);
    for (int pivot = 0; pivot < n; pivot += (n - 1) / 2) {
        a = make_matrix(pool, shape, least_index);
        if (shape_offset(shape, pivot, pivot) >= 0) {
            a[shape_offset(shape, pivot, pivot)] -= 1.5;
        }
        CHECK(!matrix_cholesky(shape, a));
    }
}

static double index_sum(int row, int column, int order) {
    (void)order;
    return (row + column) % 7 + row * column % 3;
}

/* The inverse of the lower triangle of ones takes differences, and all numbers here are small integers. */
static void check_relative_product(Pool *pool, const Shape *shape) {
    const int n = shape->order;
    double *x = NEW(pool, double, n + 1);
    double *y = NEW(pool, double, n);
    for (int i = 0; i < n; i++) {
        x[i] = i * i % 11;
    }
    matrix_apply_relative(shape, matrix_substitution(shape, make_matrix(pool, shape, lower_ones)),
                          make_matrix(pool, shape, index_sum), x, y, NEW(pool, double, 3 * (int64_t)n));
    double previous = 0;
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) {
            sum += index_sum(i, j, n) * (x[j] - x[j + 1]);
        }
        CHECK(y[i] == sum - previous);
        previous = sum;
    }
}

/* Every number of this matrix is different. */
static double label_of(int row, int column, int part) {
    return 2 * (row + 4096.0 * column) + part;
}

static void check_adjoints(Context *context, const Grid *grid, int order, int tile, int parts) {
    name_case("adjoints of order %d, tile %d, %d grid rows, %d parts", order, tile, grid->rows, parts);
    SCOPED(pool_release) Pool pool = {.context = context};
    Shape shape = shape_make(grid, order, parts, tile, &context->flops);
    shape.panels = NEW(&pool, double, shape_panels_length(&shape));
    double *a = NEW(&pool, double, shape.length);
    double *adjoint = NEW(&pool, double, shape.length);
    double *out = NEW(&pool, double, shape.length);
    for (int64_t k = 0; k < shape.length; k++) {
        const int i = cycle_global(shape.layout.down, (int)(k / parts % shape.layout.rows));
        const int j = cycle_global(shape.layout.across, (int)(k / parts / shape.layout.rows));
        a[k] = label_of(i, j, (int)(k % parts));
        adjoint[k] = k % parts == 0 ? label_of(j, i, 0) : -label_of(j, i, 1);
    }
    matrix_adjoint(&shape, a, out);
    CHECK(distance(&shape, out, adjoint) == 0);
    matrix_add_hermitian_part(&shape, 2, a, -1, out);
    CHECK(distance(&shape, out, a) == 0);
}

/* The numbers are small and whole, so every order of summing gives the same q q' a q1 q1'. */
static void check_strips(Context *context, const Grid *grid, int order, int width, int tile, int parts) {
    name_case("%d columns of order %d, tile %d, %d parts, %d grid rows", width, order, tile, parts,
              grid->rows);
    SCOPED(pool_release) Pool pool = {.context = context};
    Shape shape = shape_make(grid, order, parts, tile, &context->flops);
    shape.panels = NEW(&pool, double, shape_panels_length(&shape));
    double *a = NEW(&pool, double, shape.length);
    double *q = NEW(&pool, double, shape.length);
    double *adjoint = NEW(&pool, double, shape.length);
    double *expected = NEW(&pool, double, shape.length);
    double *out = NEW(&pool, double, shape.length);
    for (int64_t k = 0; k < shape.length; k++) {
        a[k] = (double)((k * k + context->rank) % 7) - 3;
        q[k] = (double)((k * (k + 3) / 2 + context->rank) % 5) - 2;
    }
    matrix_adjoint(&shape, q, adjoint);
    matrix_multiply_part(&shape, q, adjoint, width, expected);
    matrix_multiply(&shape, PLAIN, a, PLAIN, expected, out);
    matrix_multiply(&shape, ADJOINT, q, PLAIN, out, expected);
    array_copy(shape.length, expected, out);
    matrix_multiply(&shape, PLAIN, q, PLAIN, out, expected);
    for (int first = 0; first < width;) {
        const Strip strip = strip_take(&shape, adjoint, first, width, NULL, NULL);
        strip_turn(strip, q, a);
        strip_turn_back(strip, q, first > 0, out);
        first += strip.width;
    }
    CHECK(distance(&shape, out, expected) == 0);
}

static void check_eigen(Pool *pool, const Shape *shape) {
    const int n = shape->order;
    double *values = NEW(pool, double, n);
    double *vectors = NEW(pool, double, shape->length);
    double *work = NEW(pool, double, eigen_work_length(shape));
    const double bound = 1e-14 * n * n;
    for (int want_vectors = 0; want_vectors < 2; want_vectors++) {
        CHECK(
            matrix_eigen(shape, make_matrix(pool, shape, least_index), values, vectors, want_vectors, work));
        for (int i = 0; i < n; i++) {
            CHECK_SMALL((values[i] - eigenvalue_of_least_index(i, n)) / MAX(1, values[i]), bound);
        }
    }
    double *scaled = NEW(pool, double, shape->length);
    double *product = NEW(pool, double, shape->length);
    array_copy(shape->length, vectors, scaled);
    matrix_scale_columns(shape, values, scaled);
    matrix_multiply(shape, PLAIN, scaled, ADJOINT, vectors, product);
    CHECK_SMALL(distance(shape, product, make_matrix(pool, shape, least_index)), bound);
}

/* Blocks of ones of order 3 on the diagonal, two empty rows apart, so that reflectors come and go. */
static double in_short_blocks(int row, int column, int order) {
    (void)order;
    return row / 5 == column / 5 && MAX(row % 5, column % 5) < 3 ? 1 : 0;
}

static void check_eigen_of_blocks(Pool *pool, const Shape *shape) {
    const int n = shape->order;
    double *values = NEW(pool, double, n);
    CHECK(matrix_eigen(shape, make_matrix(pool, shape, in_short_blocks), values,
                       NEW(pool, double, shape->length), false, NEW(pool, double, eigen_work_length(shape))));
    const int whole_blocks = n / 5;
    for (int i = 0; i < n; i++) {
        const int last = i == n - whole_blocks - 1 ? MIN(n % 5, 3) : 0;
        CHECK_SMALL(values[i] - (i >= n - whole_blocks ? 3 : last), 1e-14);
    }
}

static void check_shape(Context *context, const Grid *grid, int order, int tile) {
    name_case("order %d, tile %d, %d grid rows", order, tile, grid ? grid->rows : 0);
    SCOPED(pool_release) Pool pool = {.context = context};
    Shape shape = shape_make(grid, order, 1, tile, &context->flops);
    shape.panels = NEW(&pool, double, shape_panels_length(&shape));
    check_cholesky(&pool, &shape);
    check_relative_product(&pool, &shape);
    check_eigen(&pool, &shape);
    check_eigen_of_blocks(&pool, &shape);
}

/* It is far from singular. Above the diagonal stands what a solve must not read. */
static double complex triangle_entry(int row, int column, int order, BlasNumber number) {
    const double complex off =
        (row * 7 + column * 3) % 5 - 2 + (number == NUMBER_COMPLEX) * (row + column) % 3 * I;
    return row < column ? NAN : (row == column) * 4 + off / order;
}

static void put_number(BlasNumber number, double complex value, int64_t index, void *numbers) {
    if (number == NUMBER_FLOAT) {
        ((float *)numbers)[index] = (float)creal(value);
    } else if (number == NUMBER_DOUBLE) {
        ((double *)numbers)[index] = creal(value);
    } else {
        ((double complex *)numbers)[index] = value;
    }
}

static void check_substitution(Context *context, const Grid *grid, int order, int tile, BlasNumber number) {
    name_case("substitution of order %d and kind %d, tile %d, %d grid rows", order, number, tile, grid->rows);
    SCOPED(pool_release) Pool pool = {.context = context};
    const Layout layout = layout_make(grid, order, order, tile);
    double *entries = NEW(&pool, double, 2 * (int64_t)layout.stride * layout.columns);
    double *x = NEW(&pool, double, 2 * (int64_t)order);
    for (int64_t k = 0; k < (int64_t)layout.rows * layout.columns; k++) {
        const int row = cycle_global(layout.down, (int)(k % layout.rows));
        const int column = cycle_global(layout.across, (int)(k / layout.rows));
        put_number(number, triangle_entry(row, column, order, number), k, entries);
    }
    Substitution l = {&layout, order, blas_kernels(number), entries, NULL};
    l.work = NEW(&pool, double, substitution_work_length(l));
    substitution_prepare(l);
    for (Form form = PLAIN; form <= ADJOINT; form++) {
        for (int i = 0; i < order; i++) {
            double complex sum = 0;
            for (int j = form == PLAIN ? 0 : i; j < (form == PLAIN ? i + 1 : order); j++) {
                sum += j % 11 *
                       (form == PLAIN ? triangle_entry(i, j, order, number)
                                      : conj(triangle_entry(j, i, order, number)));
            }
            put_number(number, sum, i, x);
        }
        substitute(l, form, x);
        for (int i = 0; i < order; i++) {
            const double complex found = number == NUMBER_COMPLEX ? ((double complex *)x)[i] : x[i];
            const bool is_float = number == NUMBER_FLOAT;
            CHECK_SMALL(cabs((is_float ? ((float *)x)[i] : found) - i % 11), is_float ? 1e-4 : 1e-12);
        }
    }
}

/* A small matrix with its columns so far apart that a rank's last ones lie past 2^31 entries. Only the pages
 * that are touched take memory. */
static void check_share_past_32_bits(Context *context, const Grid *grid) {
    enum {
        ORDER = 96
    };
    name_case("past 32 bits, %d grid rows", grid->rows);
    SCOPED(pool_release) Pool pool = {.context = context};
    Factor factor = factor_make(&pool, grid, ORDER, 8);
    Layout *layout = &factor.layout;
    layout->stride = layout->descriptor[8] = (int)(3e9 / layout->columns);
    const size_t bytes = sizeof(double) * (size_t)layout->stride * (size_t)layout->columns;
    factor.entries =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(factor.entries != MAP_FAILED);
    double x[ORDER];
    for (int j = 0; j < layout->columns; j++) {
        for (int i = 0; i < layout->rows; i++) {
            ((double *)factor.entries)[i + (int64_t)j * layout->stride] =
                least_index(cycle_global(layout->down, i), cycle_global(layout->across, j), ORDER);
        }
    }
    for (int i = 0; i < ORDER; i++) {
        x[i] = least_index(i, ORDER - 2, ORDER);
    }
    CHECK(factor_cholesky(&factor));
    factor_solve(&factor, x);
    for (int i = 0; i < ORDER; i++) {
        CHECK_SMALL(x[i] - (i == ORDER - 2), 1e-12);
    }
    munmap(factor.entries, bytes);
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    const int local_orders[] = {33, 40, 47, 560, 561, 630};
    for (int i = 0; i < COUNT_OF(local_orders) && context->size == 1; i++) {
        check_shape(context, NULL, local_orders[i], 1);
    }
    for (int rows = 1; rows <= context->size && context->size > 1; rows++) {
        if (context->size % rows == 0) {
            Grid grid = grid_place(context->size, rows, context->rank);
            grid_open(&grid, context->comm, 0);
            check_shape(context, &grid, 7, 4);
            check_shape(context, &grid, 61, 4);
            check_shape(context, &grid, 200, 48);
            for (int parts = 1; parts <= 2; parts++) { /* one panel, several, and tiles wider than one */
                check_adjoints(context, &grid, 7, 4, parts);
                check_adjoints(context, &grid, 530, 1, parts);
                check_adjoints(context, &grid, 1100, 21, parts);
                check_adjoints(context, &grid, 700, 600, parts);
                check_strips(context, &grid, 7, 5, 4, parts);
                check_strips(context, &grid, 530, 270, 21, parts);
            }
            for (BlasNumber number = NUMBER_FLOAT; number <= NUMBER_COMPLEX; number++) {
                check_substitution(context, &grid, 5, 8, number);
                check_substitution(context, &grid, 1301, 7, number); /* A member keeps several supertiles. */
                check_substitution(context, &grid, 1301, 100, number); /* A lap has several. */
            }
            check_share_past_32_bits(context, &grid);
            grid_close(&grid);
        }
    }
}
