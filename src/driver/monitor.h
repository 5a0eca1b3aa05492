/* How good an iterate is on the user's own data, as a solution and as a proof of infeasibility. */
#ifndef DRIVER_MONITOR_H
#define DRIVER_MONITOR_H

#include "newton/iterate.h"
#include "transform/presolve.h"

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
    double
        *weights; /* turn the residuals of the constraints, then of the free variables, into DIMACS errors */
    double *block_sums;
    double *vector;
    double *spectrum;
} Gauge;

/* Local. */
Gauge gauge_make(Pool *pool, const Presolve *presolve, const Space *space);

/* Local. The objective of the user's own primal or dual. */
double objective_of(const Problem *problem, const Measures *measures, Side side);

/* Collective. The iterate is interior, which its factorisations have shown, so errors 2 and 4 are 0. */
Measures measure(const Gauge *gauge, const Iterate *iterate);

/* Collective. For a point that may be outside the cone. */
Measures measure_any(const Gauge *gauge, const Iterate *iterate);

#endif
