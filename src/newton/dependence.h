/* Linear dependence among the constraints, as the first factor shows it. */
#ifndef NEWTON_DEPENDENCE_H
#define NEWTON_DEPENDENCE_H

#include "newton/newton.h"

typedef struct {
    int64_t dropped;  /* constraints that the factor now leaves out */
    bool contradicts; /* y looks like a proof that they cannot all hold */
} Dependence;

/* Collective. The iterate must be a multiple of the identity, and the rows of A have norm about 1. */
Dependence examine_dependence(Newton *newton, Vector y);

#endif
