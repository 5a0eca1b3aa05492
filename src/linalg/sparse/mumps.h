/* A sparse symmetric factor spread over all ranks, by MUMPS. Collective throughout. */
#ifndef LINALG_SPARSE_MUMPS_H
#define LINALG_SPARSE_MUMPS_H

#include "linalg/sparse/sparse.h"

typedef struct Mumps Mumps;

/* Analyses the pattern, to eliminate in the given order without pivoting. The share must outlive the factor.
 * Sets *self even on failure. */
Status mumps_create(Context *context, SparseShare share, bool definite, Mumps **self);

/* Accepts NULL. */
void mumps_destroy(Mumps *self);

/* Factors the share's present values. Returns the number of negative pivots, or -1 if there is no factor;
 * that may be an error in the context too. */
int64_t mumps_factor(Mumps *self);

/* In place, for a vector that is whole on every rank. The share must still have the values that were
 * factored. */
void mumps_solve(Mumps *self, double *x);

#endif
