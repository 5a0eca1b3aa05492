/* How good the iterate is on the user's own data, as a solution and as a proof of infeasibility. This only
 * steers: verify/ gives the status. Collective unless marked local. */
#ifndef DRIVER_MONITOR_H
#define DRIVER_MONITOR_H

#include "newton/refine.h"
#include "transform/transform.h"
#include "verify/errors.h"

enum {
    ITERATE_CLAIMS = CLAIM_DUAL_RAY + 1
};

typedef struct {
    double cx;
    double by;
    Errors errors;
    double error[ITERATE_CLAIMS]; /* of each claim */
} Measures;

typedef struct {
    const Program *program;
    const Units *units;
    double tolerance;
    ResidualWeights weights; /* turn residuals into DIMACS errors */
    double *work;
    Vector row_work;
    Vector block_work;
} Monitor;

Status monitor_create(Pool *pool, const Program *program, const Units *units, double tolerance,
                      Monitor *monitor);

/* The iterate is interior, which its factorisations have shown, so errors 2 and 4 are 0. */
Measures measure(const Monitor *monitor, const Iterate *iterate);

/* The measures of y as a dual ray alone. */
Measures measure_dual_ray(const Monitor *monitor, Vector y);

#endif
