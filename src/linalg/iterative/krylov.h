/* Generalised conjugate residuals, for a system that is known by its product and a preconditioner. */
#ifndef LINALG_ITERATIVE_KRYLOV_H
#define LINALG_ITERATIVE_KRYLOV_H

#include "linalg/vector.h"

enum {
    KRYLOV_DIMENSION = 24
};

typedef struct {
    void (*multiply)(const void *data, Vector z, Vector product);
    /* Preconditions the residual r, whose weighted norm is `error`. Returns whether r is small enough. */
    bool (*precondition)(const void *data, Vector r, double error, Vector z);
    const void *data;
    Vector weights;
} LinearSystem;

typedef struct {
    Vector residual;
    Vector searches[KRYLOV_DIMENSION];
    Vector images[KRYLOV_DIMENSION];
} Krylov;

/* Local. */
Krylov krylov_make(Pool *pool, Vector like);

/* Collective if the system is. Improves z, which is the preconditioned r at first, to the combination of
 * Krylov vectors that leaves the least weighted residual. Returns the steps taken. */
int krylov_solve(const Krylov *krylov, LinearSystem system, Vector r, int most_steps, Vector z);

#endif
