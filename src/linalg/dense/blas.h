/* The BLAS library itself, and its routines that are used on raw arrays. Every function is local. */
#ifndef LINALG_DENSE_BLAS_H
#define LINALG_DENSE_BLAS_H

/* The CPU kernel that OpenBLAS chose, or "unknown" with another library. */
const char *blas_kernel_name(void);

/* 0 if the library does not say. */
int blas_threads(void);

/* Does nothing unless the library is OpenBLAS or MKL. */
void blas_set_threads(int threads);

/* OpenBLAS maps a buffer for each thread at its first use, and tries for ever if that fails. This is the
 * address space that a thread takes, or 0 with another library. */
double blas_bytes_for_a_thread(void);

/* Makes it map all of them now. It keeps them. */
void blas_claim_buffers(void);

/* The lower triangle of c, and perhaps some of the upper, becomes keep c + PQ' + QP', given [P Q] and [Q P].
 * All have `order` rows, and P and Q have `terms` columns. */
void blas_cross_products(int order, int terms, const double *pq, const double *qp, double keep, double *c);

/* c = a b', which has so many rows and columns. The columns of a are `stride` apart. */
void blas_product(int rows, int columns, int inner, const double *a, int stride, const double *b, double *c);

/* c = a b', where a and b have one stride. */
void blas_tile_product(int rows, int columns, int inner, const double *a, const double *b, int stride,
                       double *c, int c_stride);

#endif
