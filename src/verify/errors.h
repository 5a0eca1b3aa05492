/* The errors by which a point is judged, from norms on the user's data. The iteration steers by the same
 * formulas. Local unless marked collective. */
#ifndef VERIFY_ERRORS_H
#define VERIFY_ERRORS_H

#include "model/parts.h"
#include "model/scales.h"
#include "verify/own_terms.h"

#include <float.h>

/* How far another order of summation may move a sum, as a share of its terms' magnitudes. */
static const double SUM_ROUNDING = 0.25 * DBL_EPSILON;

typedef struct {
    double cx;
    double by;
    double gap; /* This is <c,x> - b'y, which may have more digits than those two show. */
    double xs;
    double gap_terms;       /* sum_gap_terms() explains this. */
    double primal_residual; /* |Ax - b| */
    double dual_residual;   /* This measures A'y + s - c; see sum_block_norms(). */
    double x_outside;       /* x is so far outside the cone. */
    double s_outside;
    OwnError own[2]; /* Each Side has one. */
} Norms;

typedef struct {
    double primal_objective; /* These two belong to the user's own primal and dual. */
    double dual_objective;
    double dimacs[6];
    double own[2];
    /* This is the worst of those eight, with room for the gaps' rounding. NaN counts as infinite. */
    double worst;
    double backward[2]; /* OwnError explains these. */
} Errors;

/* Returns what the two gaps are divided by. */
double gap_scale_of(const Problem *problem, double cx, double by);

Errors solution_errors(const Problem *problem, const Scales *scales, Norms norms);

/* An error within this many times the tolerance is near. */
static const double NEAR_FACTOR = 1000;

/* Whether a point may fall short only because it is too large for its digits. */
bool is_plausible(const Errors *errors);

/* The worst error, but a plausible point comes right after those that are near. */
double shortfall_of(const Errors *errors, double tolerance);

/* Points are ranked by this. It is the shortfall, except far from a solution. There the own-term errors stay
 * large whatever the progress, so they count for less. */
double demerit_of(const Errors *errors, double tolerance);

/* Collective. A point of trace 1 in the cone that is orthogonal to (z, scalar) has its least eigenvalue at
 * most this. The embedding's own scalar in z must be 0. */
double interior_bound(const Space *space, const double *z, double scalar);

/* Collective. <x,s>. It is exact on second-order cones, where the terms of a large square cancel. */
double sum_gap(const Space *space, Point point);

/* Collective. The magnitudes of the terms that round in <x,s>, <c,x> and b'y, summed, for the point divided
 * by its tau.
 */
double sum_gap_terms(const Program *program, Point point);

/* DIMACS's norm: the sum of the Frobenius norms of the blocks that a space's blocks come from. */
typedef struct {
    const Space *space;
    IndexSet origins;
    int32_t *places; /* Each block has that of its origin, and then of its twin's, or -1. */
    double *squares;
} BlockNorms;

/* This and the next are collective. The origins are blocks below `origin_count`. */
Status block_norms_create(Pool *pool, const Space *space, const BlockOrigin *origins, int64_t origin_count,
                          BlockNorms *norms);
double sum_block_norms(const BlockNorms *norms, const double *a);

#endif
