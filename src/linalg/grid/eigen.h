/* Eigenvalues of Hermitian matrices. Collective over the matrix's grid unless marked local. */
#ifndef LINALG_GRID_EIGEN_H
#define LINALG_GRID_EIGEN_H

#include "linalg/grid/matrix.h"

/* Local. The doubles of workspace that matrix_eigen() needs. */
int64_t eigen_work_length(const Shape *shape);

/* Local. What one matrix_eigen() on so many ranks costs beyond an even share of the work; see rates.h. */
double eigen_overhead(int order, int ranks);

/* Finds all eigenvalues, in no particular order, and destroys a. `vectors` is workspace if they are not
 * wanted. On failure, as with entries that are not finite, returns false and gives NaN. */
bool matrix_eigen(const Shape *shape, double *a, double *values, double *vectors, bool want_vectors,
                  double *work);

/* y = B x, for a symmetric operator B on real vectors that are whole on every member of the grid. */
typedef void SymmetricOperator(const void *data, const double *x, double *y);

/* Local. The doubles of workspace that lanczos_least() needs. */
int64_t lanczos_work_length(const Shape *shape);

/* An estimate of B's least eigenvalue that errs low, by about a hundredth. It is rough when the eigenvalue
 * is well above `floor`, a negative number that the caller would round it down to. */
double lanczos_least(const Shape *shape, SymmetricOperator *apply, const void *data, double floor,
                     double *work);

#endif
