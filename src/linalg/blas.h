/* The BLAS library itself, and its one routine that is used on raw arrays. Every function is local. */
#ifndef LINALG_BLAS_H
#define LINALG_BLAS_H

/* The CPU kernel that OpenBLAS chose, or "unknown" with another library. */
const char *blas_kernel_name(void);

/* 0 if the library does not say. */
int blas_threads(void);

/* Does nothing unless the library is OpenBLAS or MKL. */
void blas_set_threads(int threads);

/* The lower triangle of c, and some of the upper, becomes keep c + a b'. All have `order` rows, and a and b
 * have `inner` columns. */
void blas_lower_product(int order, int inner, const double *a, const double *b, double keep, double *c);

#endif
