/* Makes a direction meet the equations that do not hold by construction: the primal one, and the dual one of
 * the free variables. The unknowns are dy and then the free dx. All is collective.
 *
 * The factor is only a preconditioner. It may be in single precision or shifted, and it gives the free
 * variables a finite weight; iterating on the true operator removes all three errors. */
#ifndef NEWTON_REFINE_H
#define NEWTON_REFINE_H

#include "linalg/iterative/krylov.h"
#include "newton/free_variables.h"
#include "newton/iterate.h"
#include "newton/schur_factor.h"

/* What a residual counts for. */
typedef struct {
    Vector rows;
    const double *entries; /* a vector of the space, of which the free variables' part is read */
} ResidualWeights;

typedef struct {
    double allowed;  /* This bounds the weighted norm of the residuals. */
    double energy;   /* This bounds the square of the error in the frame. */
    int most_steps;  /* The first step does not count. */
    bool heeds_stop; /* If so, should_stop() ends the refinement. */
} Accuracy;

/* An error over what is allowed. */
typedef struct {
    double overall;
    double of_norm; /* leaving the energy aside */
} Excess;

typedef struct {
    const Program *program;
    const SchurFactor *factor;
    FreeVariables free;
    int steps; /* This counts those beyond the first of each solve, until someone resets it. */

    double *dual_work; /* vectors of the space, free for other use between solves */
    double *primal_work;
    Vector weights;
    Vector residual;
    Vector correction;
    Vector product;
    Krylov krylov;
} Refiner;

Status refiner_create(Pool *pool, const SchurFactor *factor, ResidualWeights weights, Refiner *refiner);

/* Local. */
void refiner_weigh_rows(Refiner *refiner, Vector weights);

/* Starts from dx~ and ds~ with dy = 0, and aims at A G dx~ = weight b. */
void refine_start(Refiner *refiner, double weight, Vector b, Direction *direction);

/* It can be called again, with a better factor. */
Excess refine(Refiner *refiner, Accuracy accuracy, Direction *direction);

/* Whether the residual of the free variables' equations is over `ratio` times that of the rows. */
bool refiner_lags_on_free(const Refiner *refiner, double ratio);

#endif
