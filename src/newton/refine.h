/* Makes a direction meet the equations that do not hold by construction: the primal one, and the dual one of
 * the free variables. The unknowns are dy and then the free dx, whole on every rank. All is collective.
 *
 * The factor is only a preconditioner. It may be in single precision or shifted, and it gives the free
 * variables a finite weight; iterating on the true operator removes all three errors. */
#ifndef NEWTON_REFINE_H
#define NEWTON_REFINE_H

#include "newton/iterate.h"
#include "schur/backend.h"

typedef struct {
    const double *weights; /* of the residuals */
    double allowed;        /* for their weighted norm */
    double energy;         /* for the square of the error in the frame */

    int most_steps; /* after the first */
} Accuracy;

enum {
    KRYLOV_DIMENSION = 24
};

typedef struct {
    const Operator *data;
    const Backend *backend;
    void *schur;

    int steps; /* beyond the first of each solve, until someone resets it */

    int64_t length;
    double *dual_work; /* vectors of the space, free for other use between solves */
    double *primal_work;
    double *residual;
    double *predicted;
    double *correction;
    double *product;
    double *searches; /* KRYLOV_DIMENSION of each */
    double *images;
} Refiner;

/* Local. */
Refiner refiner_make(Pool *pool, const Operator *data);

/* Starts from dx~ and ds~ with dy = 0, and aims at A G dx~ = weight b. */
void refine_start(Refiner *refiner, double weight, const double *b, Direction *direction);

/* An error over what is allowed. */
typedef struct {
    double overall;
    double of_norm; /* leaving the energy aside */
} Excess;

/* It can be called again, with a better factor. */
Excess refine(Refiner *refiner, Accuracy accuracy, Direction *direction);

#endif
