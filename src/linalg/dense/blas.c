#include "linalg/dense/blas.h"

#include "linalg/fortran.h"

/* Weak, so that any BLAS links. */
__attribute__((weak)) char *openblas_get_corename(void);
__attribute__((weak)) int openblas_get_num_threads(void);
__attribute__((weak)) void openblas_set_num_threads(int threads);
__attribute__((weak)) int MKL_Get_Max_Threads(void);
__attribute__((weak)) void MKL_Set_Num_Threads(int threads);

const char *blas_kernel_name(void) {
    return openblas_get_corename ? openblas_get_corename() : "unknown";
}

int blas_threads(void) {
    if (openblas_get_num_threads) {
        return openblas_get_num_threads();
    }
    return MKL_Get_Max_Threads ? MKL_Get_Max_Threads() : 0;
}

void blas_set_threads(int threads) {
    if (openblas_set_num_threads) {
        openblas_set_num_threads(threads);
    } else if (MKL_Set_Num_Threads) {
        MKL_Set_Num_Threads(threads);
    }
}

/* The buffer has 128 MiB, and the rest is for a stack. */
double blas_bytes_for_a_thread(void) {
    return openblas_get_num_threads ? 145e6 : 0;
}

/* A sum this long waits for every thread. Until then, one might take the factorisation's buffer. */
void blas_claim_buffers(void) {
    double zeros[10240] = {0};
    const int length = sizeof zeros / sizeof *zeros;
    const int one = 1;
    int info = 0;
    daxpy_(&length, &(double){1}, zeros, &one, zeros, &one);
    dpotrf_("L", &one, &(double){1}, &one, &info, 1);
}

/* With few terms, dsyr2k takes up to four times as long as products of panels. */
void blas_cross_products(int order, int terms, const double *pq, const double *qp, double keep, double *c) {
    const double one = 1;
    if (terms >= 48) {
        dsyr2k_("L", "N", &order, &terms, &one, pq, &order, qp, &order, &keep, c, &order, 1, 1);
        return;
    }
    const int inner = 2 * terms;
    const int panel = order < 512 ? 48 : 128;
    for (int j = 0; j < order; j += panel) {
        const int height = order - j;
        const int width = height < panel ? height : panel;
        dgemm_("N", "T", &height, &width, &inner, &one, pq + j, &order, qp + j, &order, &keep,
               c + j + (size_t)j * order, &order, 1, 1);
    }
}

void blas_product(int rows, int columns, int inner, const double *a, int stride, const double *b, double *c) {
    dgemm_("N", "T", &rows, &columns, &inner, &(double){1}, a, &stride, b, &columns, &(double){0}, c, &rows,
           1, 1);
}

void blas_tile_product(int rows, int columns, int inner, const double *a, const double *b, int stride,
                       double *c, int c_stride) {
    dgemm_("N", "T", &rows, &columns, &inner, &(double){1}, a, &stride, b, &stride, &(double){0}, c,
           &c_stride, 1, 1);
}
