/* Linear dependence among the constraints, and among the columns of the free variables. Both functions are
 * collective. The iterate must be a multiple of the identity, and the rows of A have norm about 1. */
#ifndef NEWTON_DEPENDENCE_H
#define NEWTON_DEPENDENCE_H

#include "newton/newton.h"

typedef struct {
    int64_t dropped;  /* constraints that the factor now leaves out */
    bool contradicts; /* y looks like a proof that they cannot all hold */
} Dependence;

/* `work` has a number for each constraint. */
Dependence examine_dependence(Newton *newton, Vector y, Vector work);

/* Sets x to the part of -c that lies in the null space of the free columns. It is a ray unless it is noise.
 * This costs a factorisation. False if there are no free variables, or no factor. */
bool find_free_ray(Newton *newton, double *x, Vector work);

#endif
