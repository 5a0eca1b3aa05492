/* Whether a sparse symmetric matrix is positive definite, by its Cholesky factor. Collective. */
#ifndef LINALG_SPARSE_DEFINITE_H
#define LINALG_SPARSE_DEFINITE_H

#include "base/context.h"
#include "linalg/outer_product.h"

/* These are the entries of one triangle. Those at one position add up. */
typedef struct {
    int64_t order;
    int64_t count;
    int64_t *rows;
    int64_t *columns;
    double *values;
    int term_count; /* The matrix also has these terms, which every rank knows. */
    const OuterProduct *terms;
} Triplets;

static const double GROWTH_OF_SHIFT = 32;

/* The least shift with which it has a Cholesky factor, of 0, `first`, and those that grow from that.
 * Infinite if an entry is not finite, or on an error in the context. Only the holder gives entries, and they
 * are overwritten. */
double least_definite_shift(Context *context, Triplets matrix, int holder, double first);

#endif
