/* How well a ray proves infeasibility. One whose violation is v for each unit of objective shows only that no
 * solution is smaller than 1/v, and a problem whose solution is merely far away has such rays too. A ray is
 * firm if it is exact once each number of A has changed in its last few digits. That does not depend on any
 * scaling. Collective throughout. */
#ifndef VERIFY_RAYS_H
#define VERIFY_RAYS_H

#include "model/scales.h"
#include "product/point.h"

typedef struct {
    double violation; /* It is measured for each unit of objective. */
    double scaled;    /* the same once the data has norm 1 */
    bool is_firm;
} RayQuality;

/* Lets a row of zeros pass a factorisation; its square is still a normal number. */
static const double TINY_DIAGONAL = 1e-150;

/* This describes the blocks that the program lacks; see factored.h. */
typedef struct {
    double cx;
    double cx_terms;
    double squared_mismatch; /* between s and -A'y */
    double violation;        /* This is that of -A'y, with its rounding. */
    double flaws;            /* the blocks in which that is not firm */
} RayShares;

typedef struct {
    const Program *program;
    const Scales *scales;
    Vector row_scales;
    double *vectors[2]; /* workspace */
    Vector rows[2];
    RayShares shares;
    Vector other_ax[2]; /* These are Ax in those blocks, and the magnitudes of its terms. */
} RayBench;

/* Sets rows[0] to Ax and rows[1] to the magnitudes of its terms, both over all blocks. */
void apply_with_terms(RayBench bench, const double *x);

/* The relative change in A that y may need to be firm. */
double change_for_dual_ray(Vector b, Vector y);

RayQuality judge_primal_ray(RayBench bench, const double *x);
RayQuality judge_dual_ray(RayBench bench, Vector y, const double *s);

/* Whether each row of Ax, or each free variable's entry of A'y, is 0 but for rounding. */
bool is_in_null_space(RayBench bench, const double *x);
bool misses_free_variables(RayBench bench, Vector y);

#endif
