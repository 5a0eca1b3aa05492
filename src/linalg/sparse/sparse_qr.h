/* The QR factors of a tall sparse matrix B, by SuiteSparseQR. Every function is local, and records a lack of
 * memory in the context. */
#ifndef LINALG_SPARSE_SPARSE_QR_H
#define LINALG_SPARSE_SPARSE_QR_H

#include "linalg/sparse/sparse.h"

typedef struct SparseQr SparseQr;

/* Eliminates the columns in their order. The pattern and the values must outlive it. NULL on an error. */
SparseQr *sparse_qr_create(Context *context, SparsePattern b, double *values);

/* Accepts NULL. */
void sparse_qr_destroy(SparseQr *qr);

/* Factors the present values. */
Status sparse_qr_run(SparseQr *qr);

/* x = (B'B)^-1 x */
void sparse_qr_solve(SparseQr *qr, double *x);

/* The least z with B'z = r, which is Q R^-' r. */
void sparse_qr_least_norm(SparseQr *qr, const double *r, double *z);

#endif
