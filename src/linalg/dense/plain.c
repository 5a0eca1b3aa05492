#include "linalg/dense/plain.h"

#include "base/array.h"
#include "base/simd.h"
#include "linalg/fortran.h"
#include "linalg/grid/eigen.h"

#include <math.h>

static const double ONE[2] = {1, 0};
static const double ZERO[2] = {0, 0};

static int stride_of(Plain a) {
    return MAX(1, a.rows);
}

Plain plain_make(Pool *pool, int rows, int columns, int parts) {
    Plain a = {rows, columns, parts, NULL};
    a.values = NEW(pool, double, plain_length(a));
    return a;
}

Plain plain_pick(Pool *pool, Plain a, int rows, const int *row_list, int columns, const int *column_list) {
    const Plain picked = plain_make(pool, rows, columns, a.parts);
    for (int j = 0; picked.values && j < columns; j++) {
        for (int i = 0; i < rows; i++) {
            const double *number = plain_at(a, row_list ? row_list[i] : i, column_list ? column_list[j] : j);
            for (int part = 0; part < a.parts; part++) {
                plain_at(picked, i, j)[part] = number[part];
            }
        }
    }
    return picked;
}

void plain_multiply(Form form_a, Plain a, Form form_b, Plain b, Plain c) {
    const Shape field = {.parts = c.parts};
    const int inner = form_a == PLAIN ? a.columns : a.rows;
    const int strides[] = {stride_of(a), stride_of(b), stride_of(c)};
    (c.parts == 1 ? dgemm_ : zgemm_)(flag_of(&field, form_a), flag_of(&field, form_b), &c.rows, &c.columns,
                                     &inner, ONE, a.values, &strides[0], b.values, &strides[1], ZERO,
                                     c.values, &strides[2], 1, 1);
}

void plain_square_upper(Plain a, Plain out) {
    const int stride = stride_of(a);
    for (int first = 0; first < a.rows; first += LANES) {
        for (int j = first; j < a.columns; j++) {
            for (int i = first; i < MIN(j, first + LANES); i++) {
                *plain_at(a, j, i) = *plain_at(a, i, j);
            }
        }
    }
    dsyrk_("U", "N", &a.rows, &a.rows, ONE, a.values, &stride, ZERO, out.values, &stride, 1, 1);
}

Status plain_eigen(Context *context, Plain a, double *values) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Shape shape = shape_make(NULL, a.rows, a.parts, 1, &context->flops);
    const Plain copy = plain_pick(&pool, a, a.rows, NULL, a.rows, NULL);
    double *work = NEW(&pool, double, eigen_work_length(&shape));
    TRY(context->error);
    matrix_eigen(&shape, copy.values, values, a.values, true, work);
    return OK;
}

Status plain_root(Context *context, Plain a) {
    SCOPED(pool_release) Pool pool = {.context = context};
    double *values = NEW(&pool, double, a.rows);
    TRY(plain_eigen(context, a, values));
    for (int j = 0; j < a.columns; j++) {
        array_scale((int64_t)a.rows * a.parts, values[j] < 0 ? 0 : sqrt(values[j]), plain_at(a, 0, j));
    }
    return OK;
}

/* With a = UDV' the result is UV'. LAPACK may not return from numbers that are not finite. */
Status plain_polar(Context *context, Plain a) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int length = 64 * (a.rows + a.columns);
    const Plain u = plain_make(&pool, a.rows, a.rows, a.parts);
    const Plain v = plain_make(&pool, a.rows, a.columns, a.parts);
    double *values = NEW(&pool, double, 6 * (int64_t)a.rows);
    double *work = NEW(&pool, double, 2 * (int64_t)length);
    TRY(context->error);
    if (!isfinite(array_sum(plain_length(a), a.values))) {
        return OK;
    }
    int info = 0;
    if (a.parts == 1) {
        dgesvd_("S", "S", &a.rows, &a.columns, a.values, &a.rows, values, u.values, &a.rows, v.values,
                &a.rows, work, &length, &info, 1, 1);
    } else {
        zgesvd_("S", "S", &a.rows, &a.columns, a.values, &a.rows, values, u.values, &a.rows, v.values,
                &a.rows, work, &length, values + a.rows, &info, 1, 1);
    }
    plain_multiply(PLAIN, u, PLAIN, v, a);
    return OK;
}

bool plain_divide_by_root(Plain a, Plain b) {
    const int stride = stride_of(a);
    int info = 0;
    (a.parts == 1 ? dpotrf_ : zpotrf_)("L", &a.rows, a.values, &stride, &info, 1);
    if (info == 0) {
        (a.parts == 1 ? dtrsm_ : ztrsm_)("L", "L", "N", "N", &b.rows, &b.columns, ONE, a.values, &stride,
                                         b.values, &stride, 1, 1, 1, 1);
    }
    return info == 0;
}
