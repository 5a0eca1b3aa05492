/* The errors by which a point is judged, from norms on the user's data. The iteration steers by the same
 * formulas. Local unless marked collective. */
#ifndef VERIFY_ERRORS_H
#define VERIFY_ERRORS_H

#include "model/parts.h"
#include "model/scales.h"
#include "product/point.h"

typedef struct {
    double cx;
    double by;
    double xs;
    double gap_terms;       /* see sum_gap_terms() */
    double primal_residual; /* |Ax - b| */
    double dual_residual;   /* of A'y + s - c: see sum_block_norms() */
    double x_outside;       /* of the cone */
    double s_outside;
} Norms;

typedef struct {
    double primal_objective; /* of the user's own primal and dual */
    double dual_objective;
    double dimacs[6];
    double worst; /* of those six, where the gaps get room for their rounding; infinite for NaN */
} Errors;

Errors solution_errors(const Problem *problem, const Scales *scales, Norms norms);

/* A ray's violation for each unit of objective. `scaled_ax` is |Ax| with each row divided by its scale. */
double primal_ray_error(const Scales *scales, double ax, double scaled_ax, double outside, double cx);
double dual_ray_error(const Scales *scales, double violation, double by);

/* Collective. How far -A'y is outside K*, with room for the rounding of rows of these norms. `work` is a
 * vector. */
double dual_ray_violation(const Program *program, Vector row_norms, Vector y, double *work);

/* Collective. A point of trace 1 in the cone that is orthogonal to (z, scalar) has its least eigenvalue at
 * most this. The embedding's own scalar in z must be 0. */
double interior_bound(const Space *space, const double *z, double scalar);

/* Collective. The magnitudes of the terms of <x,s>, <c,x> and b'y, summed, for the point divided by its tau.
 */
double sum_gap_terms(const Program *program, Point point);

/* Collective. DIMACS's norm: the sum of the Frobenius norms of the blocks that the space's blocks come from.
 * `squares` is workspace, with a number for each of those. */
double sum_block_norms(const Space *space, const BlockOrigin *origins, const double *a, Vector squares);

#endif
