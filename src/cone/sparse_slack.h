/* The dual side of a real matrix block whose data is sparse. S and its steps then stay in the data's pattern,
 * so products with them, and with S^-1, can go through a sparse Cholesky factor. Every member of the block's
 * grid, which has one row, keeps the whole factor and applies it to its own columns.
 * Collective over that grid unless marked local. */
#ifndef CONE_SPARSE_SLACK_H
#define CONE_SPARSE_SLACK_H

#include "base/pool.h"
#include "linalg/grid/matrix.h"

typedef struct SparseSlack SparseSlack;

/* The pattern is where `marks` is not zero; it must include the diagonal. NULL if the factor would be too
 * full to pay, or on an error, which is recorded in the context but not yet agreed. */
SparseSlack *slack_create(Context *context, const Shape *shape, const double *marks);

/* Local. Accepts NULL. */
void slack_destroy(SparseSlack *slack);

/* False if s is not positive definite. */
bool slack_factor(SparseSlack *slack, const double *s);

/* Takes the matrix D, which lies in the pattern, for the calls below. */
void slack_set_step(SparseSlack *slack, const double *d);

/* Local. out = S^-1 D a, or S^-1 if a is NULL. */
void slack_solve(const SparseSlack *slack, const double *a, double *out);

/* Local. y = L^-1 D L^-' x for S = LL', as a SymmetricOperator. */
void slack_apply_relative_step(const void *data, const double *x, double *y);

#endif
