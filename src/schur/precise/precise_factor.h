/* The Schur complement in any arithmetic, with the Cholesky factor that overwrites it. Collective. */
#ifndef SCHUR_PRECISE_PRECISE_FACTOR_H
#define SCHUR_PRECISE_PRECISE_FACTOR_H

#include "schur/precise/precise_assembly.h"

typedef struct {
    Cyclic m;
    PreciseAssembly assembly;
    bool *was_raised; /* These rows had their pivots raised in the last factor. */
    Word *work;
} PreciseFactor;

Status precise_factor_create(Pool *pool, const PreciseProgram *program, CyclicGrid *grid,
                             PreciseFactor *factor);

typedef struct {
    int bits;                 /* No pivot is below 2 to minus this of its diagonal entry. */
    bool shifts;              /* That much is added to the diagonal too. */
    const bool *is_suspended; /* These rows get a dy of 0. */
} Regularisation;

/* For Hu = {x u z}. Returns false on should_stop(), and leaves the clock in the phase of factoring. */
bool precise_factor_run(PreciseFactor *factor, const Word *x, const Word *z, Regularisation regularisation);

#endif
