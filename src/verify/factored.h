/* The blocks that are judged from the positions that the data and s have, and no others: those whose x is a
 * factor, and the large sparse ones whose x is 0. RR' is in the cone as it stands, and s is if it has a
 * sparse Cholesky factor. The rank with a block's entries does the work. If the problem keeps constraints of
 * rank one as vectors, the solution must be offered as optimal, with a factor, and with an s that lacks them.
 */
#ifndef VERIFY_FACTORED_H
#define VERIFY_FACTORED_H

#include "verify/errors.h"
#include "verify/rays.h"

/* Their shares of what a verdict is made from. A distance from the cone is a bound; see definite.h. */
typedef struct {
    bool *blocks;     /* This marks them. It is NULL if there are none. */
    double *ax;       /* Each rank has a range of these two. */
    double *ax_terms; /* their magnitudes */
    Norms norms;      /* Those that depend on b are left out. */
    RayShares ray;
} SparseShares;

/* Collective. */
Status measure_sparse_blocks(Pool *pool, const Problem *problem, const Solution *solution,
                             const Scales *scales, double tolerance, SparseShares *shares);

#endif
