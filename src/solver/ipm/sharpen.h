/* A ray y that grew out of an iterate still carries that point, in its last few digits. Where constraints
 * contradict each other by cancelling, -A'y must be exactly 0 in those places, and no such digits may stay.
 */
#ifndef SOLVER_IPM_SHARPEN_H
#define SOLVER_IPM_SHARPEN_H

#include "solver/best.h"

/* Collective. Projects a dual ray on the subspace in which its small numbers, and those of A'y, are 0. The
 * ray changes only if its violation falls. */
Status sharpen_dual_ray(const Monitor *monitor, Kept *ray);

#endif
