/* The Newton solve that every method is built on. Collective unless marked local.
 *
 * Given a target D in the frame and a share eta, it finds the direction with dx~ + H ds~ = D whose full step
 * removes that share of the residuals. The answer is linear in (D, eta). */
#ifndef NEWTON_NEWTON_H
#define NEWTON_NEWTON_H

#include "newton/refine.h"

typedef struct {
    Pool pool;
    SchurSetup setup;
    const Iterate *iterate;
    Refiner refiner;

    FactorRequest request;
    int single_budget;   /* refinement steps that cost as much as single precision saves */
    bool reuse_factor;   /* once: the factor is already that of the present frame */
    Accuracy accuracy;   /* with `allowed` for tau = 1, and `energy` for mu = 1 */
    Excess most_excess;  /* beyond this a solve fails, so that the caller can turn to something better */
    bool was_inaccurate; /* both stay set until the caller clears them */
    bool gave_up;

    bool has_dual_residual;
    double *scaled_residual;  /* G' of the dual residual */
    double *hessian_residual; /* H of that */
    Direction column;         /* in the embedding: the direction for dtau = tau and D = 0 */
    double pivot;
} Newton;

Status newton_create(SchurSetup setup, const Backend *backend, const Iterate *iterate, Newton *newton);

/* Safe on a zeroed or half-built object. */
void newton_destroy(Newton *newton);

/* Replaces the back end. */
Status newton_use_backend(Newton *newton, const Backend *backend);

/* Prepares for solves at the iterate. It turns to double precision, and then shifts the diagonal, as needed.
 * False if nothing helps, on should_stop(), or on an error in the context. */
bool newton_factor(Newton *newton);

typedef enum {
    ROUGH, /* good for choosing parameters, not for moving along */
    EXACT,
} Precision;

/* False as for newton_factor(). `target` may be out->dx. */
bool newton_solve(Newton *newton, const double *target, double eta, Precision precision, Direction *out);

/* For projections in the space's present frame, which need not be the iterate's. */
bool newton_factor_alone(Newton *newton);

/* Splits u into dx~ + ds~, with A G dx~ = b (or 0 if b is NULL) and ds~ = -G'A'dy. `u` may be out->dx. */
bool newton_project(Newton *newton, const double *u, const double *b, Direction *out);

#endif
