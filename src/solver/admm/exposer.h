/* An *exposer* is an element of the cone that is orthogonal to every feasible point of one side, so that side
 * has no interior. That of x is -A'w, with b'w = 0. That of s is a z with Az = 0 and <c,z> = 0. */
#ifndef SOLVER_ADMM_EXPOSER_H
#define SOLVER_ADMM_EXPOSER_H

#include "cone/cone.h"
#include "linalg/iterative/anderson.h"
#include "product/gram.h"

typedef struct {
    Side side;
    double *element; /* It has length 1, or is NULL if none was found. */
    Vector w;        /* Only an exposer of x has this. */
    int steps;       /* The search took so many splits. */
} Exposer;

/* Collective. What it finds goes into the pool. It replaces the space's split, and the acceleration's
 * history.
 */
Status exposer_find(Pool *pool, const Gram *gram, Side side, Anderson *anderson, Exposer *exposer);

#endif
