/* How good the iterate is on the user's own data, as a solution and as a proof of infeasibility. This only
 * steers: verify/ gives the status. Collective unless marked local. */
#ifndef SOLVER_MONITOR_H
#define SOLVER_MONITOR_H

#include "newton/refine.h"
#include "presolve/step.h"
#include "verify/errors.h"

enum {
    ITERATE_CLAIMS = CLAIM_DUAL_RAY + 1
};

typedef struct {
    double cx;
    double by;
    Errors errors;
    /* Each claim has an error. That of a ray is its violation for each unit of objective, in the program's
     * own units. */
    double error[ITERATE_CLAIMS];
    double demerit; /* It ranks the point as a solution. */
} Measures;

typedef struct {
    const Program *program;
    const Units *units;
    double tolerance;
    Vector row_units; /* applied.rows, over the program's rows */
    OwnTerms own;
    double *s_units;         /* Each number of s has one. This is NULL if they are all applied.s. */
    ResidualWeights weights; /* turn residuals into errors; the entries are in `work` until that is used */
    double *work;
    Vector row_work;
    BlockNorms block_norms;
} Monitor;

Status monitor_create(Pool *pool, const Program *program, const Units *units, double tolerance,
                      Monitor *monitor);

/* The iterate is interior, which its factorisations have shown, so errors 2 and 4 are 0. Updates the weights
 * of the rows. */
Measures measure(const Monitor *monitor, const Iterate *iterate);

/* The measures of a point as a ray alone, where only the side that makes the ray counts. x must be in the
 * cone. */
Measures measure_ray(const Monitor *monitor, Claim claim, Point ray);

#endif
