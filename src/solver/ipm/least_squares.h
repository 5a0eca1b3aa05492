/* Mehrotra's start, for any symmetric cone. */
#ifndef SOLVER_IPM_LEAST_SQUARES_H
#define SOLVER_IPM_LEAST_SQUARES_H

#include "solver/ipm/step_rule.h"

/* Collective. From a multiple of the identity, outside the embedding, to the least x and s that meet the
 * equations, moved into the cone. It stays where it is if a solve fails. The directions are workspace. */
void move_to_least_squares(Work *work, Direction *primal, Direction *dual);

#endif
