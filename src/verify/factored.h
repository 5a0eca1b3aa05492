/* The norms of a solution whose x is a factor, from the positions that the data and s have and no others. */
#ifndef VERIFY_FACTORED_H
#define VERIFY_FACTORED_H

#include "verify/errors.h"

/* Collective. RR' is in the cone as it stands, and s is if it has a sparse Cholesky factor. Otherwise
 * `s_outside` is a bound, of at least half the tolerance. The rank with the problem's entries does the work.
 */
Status factored_norms(Context *context, const Problem *problem, const Solution *solution,
                      const Scales *scales, double tolerance, Norms *norms);

#endif
