/* The equations A'y = c of the free variables, as the rows of a program whose one block is y. Collective. */
#ifndef CERTIFY_FREE_EQUATIONS_H
#define CERTIFY_FREE_EQUATIONS_H

#include "certify/equations.h"

typedef struct {
    BlockSpec block;
    Holder holder; /* All ranks have y. */
    Problem shape;
    PreciseSpace space;
    PreciseProgram program;
    PreciseProgram magnitudes;
    Equations equations;
} FreeEquations;

/* They must not be moved. Without free variables, the shape has no constraints and the rest stays empty. */
Status free_equations_create(Pool *pool, CyclicGrid *grid, const PreciseProgram *given,
                             const Decimals *decimals, FreeEquations *own);

/* It is safe on zeroed equations. */
void free_equations_destroy(FreeEquations *own);

#endif
