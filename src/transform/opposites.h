/* SDPA files write a free variable as two nonnegative ones whose columns and costs are opposite. Left so, the
 * dual has no interior and both grow without bound. */
#ifndef TRANSFORM_OPPOSITES_H
#define TRANSFORM_OPPOSITES_H

#include "transform/presolve.h"

/* Collective. Fills `twins`. `sizes` is 1 for each user's row that is a scalar. */
Status find_opposites(Presolve *presolve, Pool *scratch, const int32_t *sizes);

#endif
