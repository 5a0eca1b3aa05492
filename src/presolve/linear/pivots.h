/* Chooses equations that each give one variable in terms of the others, all at the same time. */
#ifndef PRESOLVE_LINEAR_PIVOTS_H
#define PRESOLVE_LINEAR_PIVOTS_H

#include "base/pool.h"
#include "model/problem.h"

/* Collective. `pivots` gets some of this rank's entries of A. Each is that of a free variable, or of a
 * nonnegative one that its equation keeps nonnegative. No pivot's equation has another's variable, and none
 * adds to the number of entries. `b` is whole, and indexed as an entry's `matrix` is. The choice does not
 * depend on the ranks. */
Status choose_pivots(Context *context, const Problem *problem, const double *b, Entries *pivots);

#endif
