/* How good an iterate is on the user's own data, as a solution and as a proof of infeasibility. */
#ifndef SOLVER_MEASURES_H
#define SOLVER_MEASURES_H

#include "newton/iterate.h"
#include "problem/presolve.h"

/* What an iterate is offered as. */
typedef enum {
    AS_SOLUTION,
    AS_PRIMAL_RAY, /* x with Ax = 0 and <c,x> < 0: there is no y */
    AS_DUAL_RAY,   /* (y, s) with A'y + s = 0 and b'y > 0: there is no x */
    ROLE_COUNT,
} Role;

typedef struct {
    double cx;
    double by;
    double dimacs[6];
    /* As a solution, the worst DIMACS error. As a ray, the violation for each unit of objective. */
    double error[ROLE_COUNT];
} Measures;

typedef struct {
    const Presolve *presolve;
    double *row_weights; /* turn a primal residual into its DIMACS error */
    double *block_sums;
} Gauge;

/* Local. */
Gauge gauge_make(Pool *pool, const Presolve *presolve);

/* Collective. The iterate is interior, which its factorisations have shown, so errors 2 and 4 are 0. */
Measures measure(const Gauge *gauge, const Iterate *iterate);

#endif
