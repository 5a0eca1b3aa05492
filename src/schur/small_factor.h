/* A sparse M whose factorisation takes milliseconds. MUMPS would spend ten times that on its many tiny
 * fronts, so every rank sums the whole of M and factors it with CHOLMOD, and a solve needs no messages. */
#ifndef SCHUR_SMALL_FACTOR_H
#define SCHUR_SMALL_FACTOR_H

#include "schur/sparse_sink.h"

typedef struct SmallFactor SmallFactor;

/* Collective. The order of elimination is the pattern's. Check the context for errors. */
SmallFactor *small_factor_create(Context *context, int order, const SparseSink *pattern);

/* Local. Accepts NULL. */
void small_factor_destroy(SmallFactor *small);

/* Collective. LDL' without pivoting. Returns the number of negative pivots, or -1 if there is no factor. */
int small_factor_run(SmallFactor *small, const SparseSink *pattern);

/* Local. */
void small_factor_solve(const SmallFactor *small, double *x);

#endif
