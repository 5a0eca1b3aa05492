/* How the columns of a root come and go. Every function is collective. */
#ifndef SOLVER_LAGRANGIAN_RANK_H
#define SOLVER_LAGRANGIAN_RANK_H

#include "solver/lagrangian/roots.h"

/* Creates a root of two columns, whose x has this trace. It does not depend on the ranks. */
Status roots_at_random(const Space *space, double trace, Roots *roots);

/* Creates the root of x's part in the cone. It replaces the space's split. `work` is a vector. */
Status roots_of_element(Space *space, double *x, double *work, Roots *roots);

/* Creates the root of the negative part of the element that space_split() last took, from at most so many of
 * each block's eigenvalues. Those that are tiny beside the least are left out. Free blocks are 0. */
Status roots_of_negative_part(const Space *space, const double *a, int most, Roots *roots);

/* Replaces the root by one of x + weight x', where x' has the other root. Idle columns of its own are
 * dropped. */
Status roots_add(Roots *roots, double weight, const Roots *other);

#endif
