/* The product K_1 x ... x K_l, spread over the ranks. A vector is the array of this rank's blocks, one after
 * the other, and a spectrum is the array of their eigenvalues. The operations are those of cone.h, applied
 * to every block. All are collective unless marked local.
 *
 * An embedded space has one more scalar block, last on rank 0, for the pair (tau, kappa). */
#ifndef PRODUCT_SPACE_H
#define PRODUCT_SPACE_H

#include "product/ownership.h"

typedef struct {
    Context *context;
    Pool pool;
    const Ownership *ownership;
    bool embedded;
    Scaling scaling;
    int64_t frame; /* changes whenever the frame does */

    Block *blocks; /* those on grids come first, in the same order on every rank */
    int64_t block_count;
    int64_t *local_index; /* Each block of the problem stands here in `blocks`, or has -1. */
    Grid *grids;
    int grid_count;

    int64_t length;
    int64_t problem_length; /* without the embedding's scalar */
    double degree;          /* the rank of the whole algebra */
    double free_weight;

    double *v;
    double *scratch_spectrum;
    int64_t spectrum_length;
    int64_t spectrum_first_own; /* earlier eigenvalues are copies of those that another rank counts */
} Space;

/* The space starts with Nesterov-Todd scaling. */
Status space_create(Context *context, const Ownership *ownership, bool embedded, Space *space);

/* Safe on a zeroed or half-built space. */
void space_destroy(Space *space);

/* Lets sparse blocks use the pattern of `marks`, which must cover the diagonal, s and every step of s. */
Status space_use_pattern(Space *space, const double *marks);

/* Local. Leaves the frame undefined until space_scale(). */
void space_set_scaling(Space *space, Scaling scaling);

/* Local. Zeroed. */
double *space_new_vector(const Space *space, Pool *pool);
double *space_new_spectrum(const Space *space, Pool *pool);

/* The embedding's scalar in a vector. Setting it is local, and does nothing unless embedded. */
double space_scalar(const Space *space, const double *a);
void space_set_scalar(const Space *space, double value, double *a);

double space_dot(const Space *space, const double *a, const double *b);

/* Local. Multiplies the coordinates of the free variables, which a factor of 0 clears. */
void space_scale_free(const Space *space, double factor, double *a);

/* Local. A free variable is a nonnegative one of infinite weight in M. The factor gets this finite one. */
void space_weigh_free(Space *space, double weight);

/* space_dot() over the coordinates that have a cone. */
double space_cone_dot(const Space *space, const double *a, const double *b);

/* The sum and the least value of f over a spectrum. */
double space_sum(const Space *space, const double *spectrum, ScalarFunction *f, const void *data);
double space_least(const Space *space, const double *spectrum, ScalarFunction *f);

/* The least eigenvalue of an element of K, or of K*, in which a free variable's slack z counts as -|z|. */
double space_least_eigenvalue(const Space *space, Side side, const double *a);

typedef struct {
    double distance;
    double relative; /* the most for any block, over 1 + its norm; a scalar has no norm beside itself */
} Outside;

/* How far an element is outside K or K*, with an allowance for rounding. Infinite for NaN. */
Outside space_outside(const Space *space, Side side, const double *a);

/* Local. f(v), and its eigenvalues. */
void space_function_of_v(const Space *space, ScalarFunction *f, const void *data, double *spectrum,
                         double *out);

/* The eigenvalues of ab. False unless both are interior. */
bool space_product_eigenvalues(const Space *space, const double *a, const double *b, double *spectrum);

void space_identity(const Space *space, double *out);
void space_jordan(const Space *space, const double *a, const double *b, double *out);
void space_eigenvalues(const Space *space, const double *a, double *spectrum);
void space_map(const Space *space, const double *a, ScalarFunction *f, const void *data, double *out);

/* out = the projection of a on K*. The second is exact only near the last element that the first was given.
 * They leave the frame undefined. */
void space_split(Space *space, const double *a, double *out);
void space_split_nearby(const Space *space, const double *a, double *out);

/* This is space_split() for K or K*. */
void space_project(Space *space, Side side, const double *a, double *out);

bool space_scale(Space *space, const double *x, const double *s);
void space_scale_dual(const Space *space, const double *a, double *out);
void space_unscale_primal(const Space *space, const double *a, double *out);
void space_apply_hessian(const Space *space, const double *a, double *out);

void space_blend(const Space *space, Blend weights, double *out);
void space_subtract_product(const Space *space, const double *dx, const double *ds, double *out);
void space_divide(const Space *space, double *a);

typedef struct {
    double primal;
    double dual;
} Steps;

/* The longest steps along dx~ and ds~, up to `limit`, that stay in the cone. */
Steps space_boundary(const Space *space, const double *dx, const double *ds, double limit);

#endif
