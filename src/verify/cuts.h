/* A cone's boundary, judged in the user's own numbers.
 *
 * Modelling layers write u^2 <= R as (R + 1, R - 1, 2u) in a second-order cone, or as a matrix with R on its
 * diagonal. An error that is small beside R may then put the point far outside. So a block that is outside,
 * once its residual is added, is judged by the linear inequality that it violates: the cut <w, block> >= 0,
 * where w is the idempotent of its negative eigenvalues. Large numbers that cancel in the cut give it no
 * room.
 */
#ifndef VERIFY_CUTS_H
#define VERIFY_CUTS_H

#include "verify/own_terms.h"

typedef struct {
    const OwnTerms *own;
    Point point;
    double tolerance;
    double outside; /* This is the written point's distance from the cone. */
} CutInput;

/* Collective. Each raises `error` to the own-term error of the worst cut. The residuals are Ax - b and
 * c - A'y - s. */
Status judge_primal_cuts(CutInput input, Vector residual, OwnError *error);
Status judge_dual_cuts(CutInput input, const double *residual, OwnError *error);

#endif
