/* Real matrices so small that a LAPACK call costs more than its arithmetic. Every function is local. */
#ifndef LINALG_DENSE_TINY_H
#define LINALG_DENSE_TINY_H

#include <stdbool.h>

enum {
    TINY_ORDER = 32,
    TINY_CHOLESKY_ORDER = 20, /* above this, LAPACK's is as fast */
};

/* This does what matrix_cholesky() does. */
bool tiny_cholesky(int order, double *a);

/* out = l^-1 for lower triangular l. */
void tiny_invert_triangular(int order, const double *l, double *out);

/* Eigenvalues of symmetric a in no particular order, and the vectors unless `vectors` is NULL. Destroys a. */
bool tiny_eigen(int order, double *a, double *values, double *vectors);

/* Replaces the diagonal of a symmetric tridiagonal matrix of any order by its eigenvalues, and applies the
 * same rotations to the columns of `vectors`, which has `height` rows. Destroys `off`. */
bool tridiagonal_eigen(int order, double *diagonal, double *off, double *vectors, int height);

#endif
