/* Carries a point from the last face of a chain to its outer program. Every function is local.
 *
 * x stays exactly feasible. The slack is semidefinite only on that face, but adding enough of each link
 * brings it within any distance of the cones, and changes no objective. Each link may square the multiples.
 */
#ifndef FACES_LIFT_H
#define FACES_LIFT_H

#include "faces/chain.h"

typedef struct {
    FaceSearch *search;
    double distance;
    bool is_out_of_range; /* A multiple would overflow a double, so a slack has stayed outside. */
} Lift;

Status lift_slack(Lift *lift, const Chain *chain, Rationals slack);

/* The pair's x must meet the inner equations exactly, and its slack nearly. */
Status lift_pair(Lift *lift, const Chain *chain, ExactPair *pair);

#endif
