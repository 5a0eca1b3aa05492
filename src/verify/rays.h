/* How well a ray proves infeasibility. One whose violation is v for each unit of objective shows only that no
 * solution is smaller than 1/v, and a problem whose solution is merely far away has such rays too. A ray is
 * firm if it is exact once each number of A has changed in its last few digits. That does not depend on any
 * scaling. Collective throughout. */
#ifndef VERIFY_RAYS_H
#define VERIFY_RAYS_H

#include "model/scales.h"
#include "product/point.h"

typedef struct {
    double violation; /* for each unit of objective */
    double scaled;    /* the same once the data has norm 1 */
    bool is_firm;
} RayQuality;

typedef struct {
    const Program *program;
    const Scales *scales;
    Vector row_scales;
    double *vectors[2]; /* workspace */
    Vector rows[2];
} RayBench;

RayQuality judge_primal_ray(RayBench bench, const double *x);
RayQuality judge_dual_ray(RayBench bench, Vector y, const double *s);

/* Whether each row of Ax, or each free variable's entry of A'y, is 0 but for rounding. */
bool is_in_null_space(RayBench bench, const double *x);
bool misses_free_variables(RayBench bench, Vector y);

#endif
