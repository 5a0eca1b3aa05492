#include "linalg/grid/factor.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/rates.h"
#include "base/simd.h"
#include "linalg/dense/subnormals.h"
#include "linalg/fortran.h"
#include "linalg/grid/pipeline.h"
#include "linalg/grid/substitution.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static const int FIRST = 1;
static const int64_t CLAIMED_AT_A_TIME = 1 << 23;

#define BY_PRECISION(factor, for_float, for_double) ((factor)->single ? (for_float) : (for_double))

/* A solve has a vector of floats before the substitution's workspace. */
int64_t factor_work_length(const Layout *layout, int order) {
    const Substitution l = {layout, order, .kernels = blas_kernels(NUMBER_DOUBLE)};
    return MAX(pipeline_work_length(layout, order), order + substitution_work_length(l));
}

static Substitution substitution_of(const Factor *factor) {
    return (Substitution){&factor->layout, factor->order,
                          blas_kernels(BY_PRECISION(factor, NUMBER_FLOAT, NUMBER_DOUBLE)), factor->entries,
                          factor->own + factor->order};
}

Factor factor_make(Pool *pool, const Grid *grid, int order, int tile) {
    Factor factor = {
        .context = pool->context, .order = order, .layout = layout_make(grid, order, order, tile)};
    factor.entries = NEW(pool, double, (int64_t)factor.layout.stride *factor.layout.columns);
    factor.own = NEW(pool, double, factor_work_length(&factor.layout, order));
    return factor;
}

bool factor_claim(Factor *factor) {
    const int64_t length = (int64_t)factor->layout.stride * factor->layout.columns;
    bool goes_on = true;
    for (int64_t first = 0; first < length && goes_on; first += CLAIMED_AT_A_TIME) {
        array_zero(MIN(CLAIMED_AT_A_TIME, length - first), (double *)factor->entries + first);
        goes_on = first + CLAIMED_AT_A_TIME >= length || !sees_stop(factor->context);
    }
    return comm_all(factor->context, goes_on);
}

static int64_t qr_work_length(const Layout *layout) {
    return (int64_t)layout->down.tile * (layout->rows + layout->columns + layout->down.tile);
}

Factor factor_make_tall(Pool *pool, const Grid *grid, int rows, int order, int tile) {
    Factor factor = {pool->context, order, layout_make(grid, rows, order, tile), .tall = true};
    factor.entries = NEW(pool, double, (int64_t)factor.layout.stride *order);
    factor.own = NEW(pool, double, factor.layout.stride);
    factor.reflectors = NEW(pool, double, order + qr_work_length(&factor.layout));
    return factor;
}

static int64_t offset_of(const Factor *factor, int row, int column) {
    return row + (int64_t)column * factor->layout.stride;
}

/* The first local row on or below the diagonal. */
static int first_lower_row(const Factor *factor, int local_column) {
    return cycle_count(factor->layout.down, cycle_global(factor->layout.across, local_column));
}

void factor_clear(Factor *factor, bool single) {
    factor->single = single;
    const size_t size = BY_PRECISION(factor, sizeof(float), sizeof(double));
    for (int j = 0; j < factor->layout.columns; j++) {
        const int first = first_lower_row(factor, j - j % factor->layout.across.tile);
        memset((char *)factor->entries + (size_t)offset_of(factor, first, j) * size, 0,
               (size_t)(factor->layout.rows - first) * size);
    }
}

FOR_EACH_CPU static void cloned_factor_add(Factor *factor, int column, const int *rows, const double *values,
                                           int stride, int count, double weight) {
    const int64_t start = offset_of(factor, 0, column);
    if (factor->single) {
        float *entries = (float *)factor->entries + start;
        for (int64_t i = 0; i < count; i++) {
            entries[rows[i]] += (float)(weight * values[i * stride]);
        }
    } else {
        double *entries = (double *)factor->entries + start;
        for (int64_t i = 0; i < count; i++) {
            entries[rows[i]] += weight * values[i * stride];
        }
    }
}

void factor_add(Factor *factor, int column, const int *rows, const double *values, int stride, int count,
                double weight) {
    cloned_factor_add(factor, column, rows, values, stride, count, weight);
}

void factor_add_run(Factor *factor, int64_t offset, const double *values, int count) {
    if (factor->single) {
        for (int i = 0; i < count; i++) {
            ((float *)factor->entries)[offset + i] += (float)values[i];
        }
    } else {
        array_add(count, 1, values, (double *)factor->entries + offset);
    }
}

static bool holds_diagonal(const Factor *factor, int local_column) {
    const Layout *layout = &factor->layout;
    return cycle_owner(layout->down, cycle_global(layout->across, local_column)) == layout->down.place;
}

void factor_diagonal(const Factor *factor, double *diagonal) {
    array_zero(factor->order, diagonal);
    for (int j = 0; j < factor->layout.columns; j++) {
        if (holds_diagonal(factor, j)) {
            const int64_t offset = offset_of(factor, first_lower_row(factor, j), j);
            diagonal[cycle_global(factor->layout.across, j)] =
                BY_PRECISION(factor, (double)((const float *)factor->entries)[offset],
                             ((const double *)factor->entries)[offset]);
        }
    }
    comm_reduce(factor->context, diagonal, factor->order, MPI_SUM);
}

FOR_EACH_CPU static void cloned_factor_equilibrate(Factor *factor, const double *scales, double diagonal) {
    const Layout *layout = &factor->layout;
    double *row_scales = factor->own;
    cycle_take(layout->down, layout->rows, 1, scales, row_scales);
    for (int j = 0; j < layout->columns; j++) {
        const double scale = scales[cycle_global(layout->across, j)];
        const int first = first_lower_row(factor, j);
        float *floats = (float *)factor->entries + offset_of(factor, 0, j);
        double *doubles = (double *)factor->entries + offset_of(factor, 0, j);
        if (factor->single) {
            for (int i = first; i < layout->rows; i++) {
                /* Products of entries below this would be subnormal, which is very slow. */
                const float entry = (float)(floats[i] * row_scales[i] * scale);
                floats[i] = fabsf(entry) < 1e-12F ? 0 : entry;
            }
        } else {
            for (int i = first; i < layout->rows; i++) {
                doubles[i] *= row_scales[i] * scale;
            }
        }
        if (holds_diagonal(factor, j) && factor->single) {
            floats[first] = (float)diagonal;
        } else if (holds_diagonal(factor, j)) {
            doubles[first] = diagonal;
        }
    }
}

void factor_equilibrate(Factor *factor, const double *scales, double diagonal) {
    cloned_factor_equilibrate(factor, scales, diagonal);
}

bool factor_cholesky(Factor *factor) {
    Context *context = factor->context;
    for (int j = 0; j < factor->layout.columns; j++) {
        context->flops +=
            2.0 * cycle_global(factor->layout.across, j) * (factor->layout.rows - first_lower_row(factor, j));
    }
    const unsigned mode = flush_subnormals();
    const bool positive = pipeline_cholesky(
        &(Pipeline){&factor->layout, factor->order, factor->single, factor->entries, factor->own, context});
    restore_subnormals(mode);
    if (positive) {
        substitution_prepare(substitution_of(factor));
    }
    return positive;
}

bool factor_qr(Factor *factor) {
    Context *context = factor->context;
    const int *descriptor = factor->layout.descriptor;
    const int tile = factor->layout.down.tile;
    const int work_length = (int)MIN(qr_work_length(&factor->layout), INT_MAX);
    double *work = factor->reflectors + factor->order;
    context->flops += 2.0 * factor->layout.rows * factor->order * factor->order;
    for (int first = 0, width = 0; first < factor->order; first += width) {
        const int corner = first + 1;
        const int height = descriptor[2] - first;
        const double left = factor->order - first;
        width =
            (int)fmin(left, tile * ceil(COST_BETWEEN_PAUSES * context->size / (4 * left * height * tile)));
        if (first > 0 && pause_for_stop(context, "factoring", 1 - pow(left / factor->order, 2))) {
            return false;
        }
        const int beside = corner + width;
        const int rest = factor->order - first - width;
        int info = 0;
        pdgeqrf_(&height, &width, factor->entries, &corner, &corner, descriptor, factor->reflectors, work,
                 &work_length, &info);
        if (rest > 0 && info == 0) {
            pdormqr_("L", "T", &height, &rest, &width, factor->entries, &corner, &corner, descriptor,
                     factor->reflectors, factor->entries, &corner, &beside, descriptor, work, &work_length,
                     &info, 1, 1);
        }
        if (!comm_all(context, info == 0)) {
            return false;
        }
    }
    return true;
}

static void solve_with_r(const Factor *factor, double *x) {
    const Layout column = layout_make(factor->layout.grid, factor->order, 1, factor->layout.down.tile);
    cycle_take(column.down, column.rows, 1, x, factor->own);
    for (int pass = 0; pass < 2; pass++) {
        pdtrsv_("U", pass == 0 ? "T" : "N", "N", &factor->order, factor->entries, &FIRST, &FIRST,
                factor->layout.descriptor, factor->own, &FIRST, &FIRST, column.descriptor, &FIRST);
    }
    array_zero(factor->order, x);
    cycle_put(column.down, column.rows, 1, factor->own, x);
    comm_reduce(factor->context, x, factor->order, MPI_SUM);
}

static void solve_with_l(const Factor *factor, void *x) {
    substitute(substitution_of(factor), PLAIN, x);
    substitute(substitution_of(factor), ADJOINT, x);
}

/* A residual may be far outside the range of floats. */
static void solve_in_floats(const Factor *factor, double *x) {
    const double size = sqrt(array_dot(factor->order, x, x)) + 1e-300;
    float *floats = (float *)factor->own;
    for (int i = 0; i < factor->order; i++) {
        floats[i] = (float)(x[i] / size);
    }
    solve_with_l(factor, floats);
    for (int i = 0; i < factor->order; i++) {
        x[i] = floats[i] * size;
    }
}

void factor_solve(const Factor *factor, double *x) {
    if (factor->tall) {
        solve_with_r(factor, x);
    } else if (factor->single) {
        solve_in_floats(factor, x);
    } else {
        solve_with_l(factor, x);
    }
}

double *factor_least_norm(const Factor *factor, const double *x) {
    const int *descriptor = factor->layout.descriptor;
    const Layout column = layout_make(factor->layout.grid, descriptor[2], 1, factor->layout.down.tile);
    const int work_length = (int)MIN(qr_work_length(&factor->layout), INT_MAX);
    array_zero(column.rows, factor->own);
    cycle_take(column.down, cycle_count(column.down, factor->order), 1, x, factor->own);
    int info = 0;
    pdtrsv_("U", "T", "N", &factor->order, factor->entries, &FIRST, &FIRST, descriptor, factor->own, &FIRST,
            &FIRST, column.descriptor, &FIRST);
    /* The blocked routine would first form each panel's triangle, at many times the cost. */
    pdorm2r_("L", "N", &descriptor[2], &FIRST, &factor->order, factor->entries, &FIRST, &FIRST, descriptor,
             factor->reflectors, factor->own, &FIRST, &FIRST, column.descriptor,
             factor->reflectors + factor->order, &work_length, &info, 1, 1);
    return factor->own;
}
