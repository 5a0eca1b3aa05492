/* Proves that the equations Ax = b have an exact solution near a given x. Collective unless marked local. */
#ifndef CERTIFY_EQUATIONS_H
#define CERTIFY_EQUATIONS_H

#include "schur/precise/precise_assembly.h"

typedef struct {
    Pool *pool;
    CyclicGrid *grid;
    const PreciseProgram *program;
    const PreciseProgram *magnitudes;
    Word *residual;
    Word *bounds; /* These doubles bound the exact residual. */
    Word *sizes;
    double longest_row;

    /* AA' is factored on first need, in the narrowest arithmetic that shows it to be definite. */
    bool was_factored;
    Pool gram_pool;
    PreciseProgram narrow;
    Cyclic gram;
    Word *narrow_side;
    Word *weights;           /* These doubles scale its diagonal to 1. */
    double least_eigenvalue; /* This is a lower bound after that scaling, or 0 if there is none. */
} Equations;

/* They must not be moved. The two programs are of one space. */
Status equations_create(Pool *pool, CyclicGrid *grid, const PreciseProgram *program,
                        const PreciseProgram *magnitudes, Equations *equations);

/* It is safe on zeroed equations. */
void equations_destroy(Equations *equations);

/* Sets the residual and its bounds, and leaves the magnitudes of x as the sizes. */
void bound_residual(Equations *equations, const Word *x);

/* Projects x on the equations, and returns a bound on its distance from their nearest exact solution. That is
 * infinite if the rows may be dependent. */
double project_on_equations(Equations *equations, Word *x);

#endif
