/* Turns a nearly feasible point into a bound that holds in spite of all rounding. An exactly feasible x
 * bounds the optimum from above, and an exactly feasible y from below. Collective unless marked local. */
#ifndef CERTIFY_PROVER_H
#define CERTIFY_PROVER_H

#include "certify/free_equations.h"
#include "certify/inclusion.h"
#include "product/precise/precise_point.h"

typedef struct {
    bool is_proven;
    bool assumes_size; /* It holds only if the other side has a solution of the size that was stated. */
    Scalar value;      /* This is at least <c,x>, or at most b'y. */
} SideBound;

typedef struct {
    PreciseProgram program;
    const PreciseProgram *magnitudes;
    Equations rows;
    FreeEquations of_free;
    InclusionWork inclusion;
    Word *radii; /* These three are doubles. */
    Word *pattern;
    Word *y_sizes;
    Word *slack;

    PrecisePoint trial; /* The caller sets this, and a proof changes it. */
    PrecisePoint kept;  /* Each side of this gave that side's bound. */
    SideBound bounds[2];
} Prover;

/* It must not be moved. The decimals are those of the magnitudes' space. */
Status prover_create(Pool *pool, CyclicGrid *grid, const PreciseProgram *magnitudes, const Decimals *decimals,
                     int bits, Prover *prover);

/* It is safe on a zeroed prover. */
void prover_destroy(Prover *prover);

/* Tries to show that an exactly feasible point lies beside one side of the trial, and keeps its bound if that
 * is better. */
void prove_feasible(Prover *prover, Side side);

/* This needs no exactly feasible point. No number of the other side's solution may be larger than the size.
 */
void prove_with_size(Prover *prover, Side side, double size);

#endif
