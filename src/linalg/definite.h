/* Whether a sparse symmetric matrix is positive definite, by CHOLMOD's supernodal factor. Local. */
#ifndef LINALG_DEFINITE_H
#define LINALG_DEFINITE_H

#include "base/context.h"

/* Of one triangle. Entries at one position add up. */
typedef struct {
    int64_t order;
    int64_t count;
    int64_t *rows;
    int64_t *columns;
    double *values;
} Triplets;

/* The least of the shifts 0, first, 32 first, 1024 first and so on with which it has a Cholesky factor.
 * Infinite if an entry is not finite, or on an error in the context. */
double least_definite_shift(Context *context, Triplets matrix, double first);

#endif
