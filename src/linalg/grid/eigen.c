#include "linalg/grid/eigen.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/dense/tiny.h"
#include "linalg/dense/tridiagonal.h"
#include "linalg/fortran.h"

#include <limits.h>
#include <math.h>

enum {
    LANCZOS_STEPS = 48
};

/* In doubles, apart from `integers`. */
typedef struct {
    int64_t main;
    int64_t real;
    int64_t integers;
} EigenWork;

/* The documented minima, with room for blocked reductions, so that no call needs a query. */
static EigenWork eigen_work(const Shape *shape) {
    const int64_t n = shape->order;
    const Layout *layout = &shape->layout;
    if (!layout->grid) {
        const int64_t divide_and_conquer = 1 + 6 * n + 2 * n * n;
        return (EigenWork){divide_and_conquer + 128 * n, shape->parts == 2 ? divide_and_conquer : 0,
                           3 + 5 * n};
    }
    const int64_t tile = layout->down.tile;
    const int64_t rows = n / layout->down.places + tile;
    const int64_t columns = n / layout->across.places + tile;
    const int64_t panels = (rows + columns + 2 * tile) * tile + 4 * n;
    const int64_t divide_and_conquer = 1 + 9 * n + 3 * rows * columns;
    const int64_t integers = 7 * n + 8 * (int64_t)layout->across.places + 2;
    return shape->parts == 1 ? (EigenWork){divide_and_conquer + 2 * panels, 0, integers}
                             : (EigenWork){4 * panels, divide_and_conquer, integers};
}

static double overhead_of_one_rank(double order, int ranks) {
    return COST_TRIDIAGONAL_CUBE * order * order * order * (1 - 1.0 / ranks);
}

double eigen_overhead(int order, int ranks) {
    return fmin(overhead_of_one_rank(order, ranks),
                TRIDIAGONAL_CALLS_PER_ROW * order * COST_HOP * log2(ranks));
}

/* ScaLAPACK's reduction to tridiagonal form waits for several messages in each column. For a small matrix
 * that takes longer than the arithmetic does on one rank. */
static bool is_reduced_on_one_rank(const Shape *shape) {
    const int ranks = layout_members(&shape->layout);
    return shape->layout.grid && shape->parts == 1 &&
           overhead_of_one_rank(shape->order, ranks) <= eigen_overhead(shape->order, ranks);
}

int64_t eigen_work_length(const Shape *shape) {
    const EigenWork work = eigen_work(shape);
    const int64_t n = shape->order;
    const int64_t whole =
        layout_member(&shape->layout) == 0 ? n * n + tridiagonal_work_length(shape->order) : 0;
    const int64_t gathered =
        is_reduced_on_one_rank(shape) ? 4 * n + whole + layout_gather_work(&shape->layout) : 0;
    return work.main + work.real + work.integers + gathered;
}

/* The steps of dsyevd. Returns LAPACK's `info`. */
static int solve_locally(const Shape *shape, double *a, double *values, double *vectors, double *work) {
    const EigenWork lengths = eigen_work(shape);
    const int *n = &shape->order;
    const int rest_length = (int)MIN(lengths.main - 2 * (int64_t)*n, INT_MAX);
    const int integer_length = (int)lengths.integers;
    const Tridiagonal form = {values, work, work + *n};
    double *rest = form.factors + *n;
    int info = 0;
    reduce_to_tridiagonal(*n, a, form, rest);
    if (!vectors) {
        dsterf_(n, values, form.off, &info);
        return info;
    }
    dstedc_("I", n, values, form.off, vectors, n, rest, &rest_length, (int *)(work + lengths.main),
            &integer_length, &info, 1);
    if (info == 0) {
        dormtr_("L", "L", "N", n, n, a, n, form.factors, vectors, n, rest, &rest_length, &info, 1, 1, 1);
    }
    return info;
}

/* The steps of pdsyevd, with the first on one rank. Returns ScaLAPACK's `info`. */
static int solve_through_one_rank(const Shape *shape, double *a, double *values, double *vectors,
                                  double *work) {
    const Layout *layout = &shape->layout;
    const EigenWork lengths = eigen_work(shape);
    const int main_length = (int)lengths.main;
    const int integer_length = (int)lengths.integers;
    const int *n = &shape->order;
    const int first = 1;
    double *diagonal = work + lengths.main + lengths.integers;
    double *off = diagonal + *n;
    double *factors = off + *n;
    double *own_factors = factors + *n;
    double *shares = own_factors + *n;
    double *whole = shares + layout_gather_work(layout);
    int info = 0;
    layout_gather(layout, a, whole, shares);
    if (layout_member(layout) == 0) {
        reduce_to_tridiagonal(*n, whole, (Tridiagonal){diagonal, off, factors}, whole + (int64_t)*n * *n);
    }
    MPI_Bcast(diagonal, 3 * *n, MPI_DOUBLE, 0, layout->grid->comm);
    array_copy(*n, diagonal, values);
    if (!vectors) {
        dsterf_(n, values, off, &info);
        return info;
    }
    layout_scatter(layout, whole, a, shares);
    cycle_take(layout->across, layout->columns, 1, factors, own_factors);
    matrix_diagonal(shape, NULL, vectors); /* pdstedc writes only the tiles on the diagonal at first */
    pdstedc_("I", n, values, off, vectors, &first, &first, layout->descriptor, work, &main_length,
             (int *)(work + lengths.main), &integer_length, &info, 1);
    int second_info = 0;
    pdormtr_("L", "L", "N", n, n, a, &first, &first, layout->descriptor, own_factors, vectors, &first, &first,
             layout->descriptor, work, &main_length, &second_info, 1, 1, 1);
    return info != 0 ? info : second_info;
}

static bool call_library(const Shape *shape, double *a, double *values, double *vectors, bool want_vectors,
                         double *work) {
    const EigenWork lengths = eigen_work(shape);
    double *real = work + lengths.main;
    int *integers = (int *)(real + lengths.real);
    /* The plan keeps blocks small enough for these to fit; a clipped length is refused through `info`. */
    const int main_length = (int)MIN(lengths.main / shape->parts, INT_MAX);
    const int real_length = (int)MIN(lengths.real, INT_MAX);
    const int integer_length = (int)lengths.integers;
    const int *n = &shape->order;
    const int first = 1;
    const int *descriptor = shape->layout.descriptor;
    int info = 0;
    if (is_reduced_on_one_rank(shape)) {
        info = solve_through_one_rank(shape, a, values, want_vectors ? vectors : NULL, work);
    } else if (shape->layout.grid &&
               shape->parts == 1) { /* ScaLAPACK's divide and conquer always finds vectors */
        pdsyevd_("V", "L", n, a, &first, &first, descriptor, values, vectors, &first, &first, descriptor,
                 work, &main_length, integers, &integer_length, &info, 1, 1);
    } else if (shape->layout.grid) {
        pzheevd_("V", "L", n, a, &first, &first, descriptor, values, vectors, &first, &first, descriptor,
                 work, &main_length, real, &real_length, integers, &integer_length, &info, 1, 1);
    } else if (shape->parts == 1) {
        info = solve_locally(shape, a, values, want_vectors ? vectors : NULL, work);
    } else {
        zheevd_(want_vectors ? "V" : "N", "L", n, a, n, values, work, &main_length, real, &real_length,
                integers, &integer_length, &info, 1, 1);
        array_copy(want_vectors ? shape->length : 0, a, vectors);
    }
    double failed = info != 0;
    shape_reduce(shape, &failed, 1, MPI_MAX);
    if (shape->layout.grid) { /* a matrix of one tile leaves its eigenvalues on the first rank only */
        MPI_Bcast(values, shape->order, MPI_DOUBLE, 0, shape->layout.grid->comm);
    }
    return failed == 0;
}

bool matrix_eigen(const Shape *shape, double *a, double *values, double *vectors, bool want_vectors,
                  double *work) {
    shape_count_cubes(shape, want_vectors ? 4 : 4.0 / 3);
    double size = array_dot(shape->length, a, a);
    shape_reduce(shape, &size, 1, MPI_SUM);
    bool found = isfinite(size);
    if (found && !shape->layout.grid && shape->parts == 1 && shape->order <= TINY_ORDER) {
        found = tiny_eigen(shape->order, a, values, want_vectors ? vectors : NULL);
    } else if (found) {
        found = call_library(shape, a, values, vectors, want_vectors, work);
    }
    for (int i = 0; !found && i < shape->order; i++) {
        values[i] = NAN;
    }
    return found;
}

int64_t lanczos_work_length(const Shape *shape) {
    return (int64_t)(LANCZOS_STEPS + 1) * shape->order * shape->parts;
}

typedef struct {
    double value;
    double error; /* how far above an eigenvalue of the operator it may lie */
} RitzValue;

static RitzValue least_ritz_value(int steps, const double *alpha, const double *beta) {
    double values[LANCZOS_STEPS];
    double off[LANCZOS_STEPS];
    double last_row[LANCZOS_STEPS] = {0};
    array_copy(steps, alpha, values);
    array_copy(steps, beta, off);
    last_row[steps - 1] = 1;
    if (!tridiagonal_eigen(steps, values, off, last_row, 1)) {
        return (RitzValue){NAN, 0};
    }
    int least = 0;
    for (int i = 1; i < steps; i++) {
        least = values[i] < values[least] ? i : least;
    }
    double gap = INFINITY;
    for (int i = 0; i < steps; i++) {
        gap = i == least ? gap : fmin(gap, values[i] - values[least]);
    }
    const double residual = fabs(beta[steps - 1] * last_row[least]);
    return (RitzValue){values[least], steps > 1 ? fmin(residual, 4 * residual * residual / gap) : residual};
}

/* Fixed, and unrelated to any structure that a problem may have. */
static void fill_start_vector(int64_t length, double *x) {
    uint64_t state = 1;
    for (int64_t i = 0; i < length; i++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        x[i] = (double)(state >> 40) / (1 << 24) - 0.5;
    }
    array_scale(length, 1 / sqrt(array_dot(length, x, x)), x);
}

double lanczos_least(const Shape *shape, SymmetricOperator *apply, const void *data, double floor,
                     double *work) {
    const int64_t length = (int64_t)shape->order * shape->parts;
    double alpha[LANCZOS_STEPS];
    double beta[LANCZOS_STEPS];
    fill_start_vector(length, work);
    for (int steps = 1;; steps++) {
        double *next = work + steps * length;
        apply(data, next - length, next);
        alpha[steps - 1] = array_dot(length, next - length, next);
        for (int k = steps - 1; k >= 0; k--) {
            array_add(length, -array_dot(length, work + k * length, next), work + k * length, next);
        }
        beta[steps - 1] = sqrt(array_dot(length, next, next));
        const bool exhausted =
            steps == MIN(LANCZOS_STEPS, length) || !(beta[steps - 1] > 1e-12 * fabs(alpha[steps - 1]));
        if (exhausted || (steps >= 8 && steps % 2 == 0)) {
            const RitzValue ritz = least_ritz_value(steps, alpha, beta);
            if (exhausted || ritz.error <= 0.01 * fabs(ritz.value) || ritz.value - 3 * ritz.error > floor) {
                return ritz.value - ritz.error;
            }
        }
        array_scale(length, 1 / beta[steps - 1], next);
    }
}
