/* Hermitian matrices of quaternions (4 parts), or of octonions (8 parts, order at most 3), stored in full.
 * Octonions do not associate, so eigenvectors are kept as a chain of reflections, each of which involves a
 * single unit number and is an automorphism of either algebra. Every function is local. */
#ifndef CONE_HYPERCOMPLEX_H
#define CONE_HYPERCOMPLEX_H

#include "linalg/grid/matrix.h"

/* (ab + ba) / 2 */
void hypercomplex_jordan(const Shape *shape, const double *a, const double *b, double *out);

/* The doubles that a chain may take. */
int64_t chain_length(const Shape *shape);

/* Jacobi's method: finds the chain Q with a = Q diag(values), and destroys a. NaN if it fails. */
void hypercomplex_eigen(const Shape *shape, double *a, double *values, double *chain);

/* a = Qa, or its inverse, which is its adjoint. */
void chain_apply(const Shape *shape, const double *chain, Form form, double *a);

#endif
