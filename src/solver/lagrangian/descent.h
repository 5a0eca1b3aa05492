/* The augmented Lagrangian as a function of a root R of x:
 *
 *     <c,x> - y'(Ax - b) + sigma (Ax - b)' G^-1 (Ax - b) / 2.
 *
 * G is AA', which makes the penalty the distance from the constraints. Where that has no factor, G is the
 * identity. Every function is collective. */
#ifndef SOLVER_LAGRANGIAN_DESCENT_H
#define SOLVER_LAGRANGIAN_DESCENT_H

#include "product/gram.h"
#include "solver/lagrangian/roots.h"

typedef struct {
    const Program *program;
    const Gram *gram;
    Roots roots;
    Vector y;
    double sigma;
    double products; /* So many with the Hessian have been taken, or their like. */

    /* lagrangian_evaluate() sets these. The first two belong to the caller. */
    double *x;
    Vector next_y;    /* This is y - sigma G^-1 (Ax - b). */
    double *slack;    /* This is c - A' times that, and so the gradient with respect to x. */
    double violation; /* This is the length of A'G^-1 (Ax - b). */

    Vector solved;
    Vector zero;
    double *work[2];
} Lagrangian;

/* Local. It has no root yet, and y and sigma are 0. */
Lagrangian lagrangian_make(Pool *pool, const Gram *gram, double *x, Vector next_y);

/* out = A'G^-1 (Ax - weight b). It leaves the part after A' in `solved`. */
void lagrangian_project(const Lagrangian *self, const double *x, double weight, double *out);

void lagrangian_evaluate(Lagrangian *self);

/* These need it evaluated, and leave it so. The first takes up to so many inexact Newton steps, and gives the
 * length of the gradient after them. */
Status lagrangian_descend(Lagrangian *self, int steps, double *gradient);

/* This adds to x the best multiple of the element with the given root. */
Status lagrangian_widen(Lagrangian *self, const Roots *more);

#endif
