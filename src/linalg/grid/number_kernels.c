#include "linalg/grid/number_kernels.h"

#include "base/rates.h"
#include "linalg/fortran.h"

static const int STEP = 1;
static const float FLOAT_SIGNS[2] = {1, -1};
static const double DOUBLE_SIGNS[2][2] = {{1, 0}, {-1, 0}};

typedef struct {
    int64_t size;
    const void *one;
    const void *minus_one;
    Gemv *gemv;
    Trsv *trsv;
    Flag adjoint;
} Routines;

static const Routines ROUTINES[] = {
    [NUMBER_FLOAT] = {sizeof(float), &FLOAT_SIGNS[0], &FLOAT_SIGNS[1], sgemv_, strsv_, "T"},
    [NUMBER_DOUBLE] = {sizeof(double), DOUBLE_SIGNS[0], DOUBLE_SIGNS[1], dgemv_, dtrsv_, "T"},
    [NUMBER_COMPLEX] = {2 * sizeof(double), DOUBLE_SIGNS[0], DOUBLE_SIGNS[1], zgemv_, ztrsv_, "C"},
};

static void subtract(const void *data, Form form, Rectangle a, const void *x, void *y) {
    const Routines *blas = data;
    blas->gemv(form == PLAIN ? "N" : blas->adjoint, &a.rows, &a.columns, blas->minus_one, a.at, &a.stride, x,
               &STEP, blas->one, y, &STEP, 1);
}

static void solve(const void *data, Form form, Rectangle l, void *x) {
    const Routines *blas = data;
    blas->trsv("L", form == PLAIN ? "N" : blas->adjoint, "N", &l.rows, l.at, &l.stride, x, &STEP, 1, 1, 1);
}

NumberKernels blas_kernels(BlasNumber number) {
    const MPI_Datatype types[] = {
        [NUMBER_FLOAT] = MPI_FLOAT, [NUMBER_DOUBLE] = MPI_DOUBLE, [NUMBER_COMPLEX] = MPI_C_DOUBLE_COMPLEX};
    const Routines *blas = &ROUTINES[number];
    return (NumberKernels){blas->size, COST_DENSE_SOLVE_ENTRY, types[number], MPI_SUM, blas, subtract, solve};
}
