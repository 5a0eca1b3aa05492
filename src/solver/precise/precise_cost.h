/* What the precise solver takes, in time and in memory, in each arithmetic. Collective unless marked local.
 */
#ifndef SOLVER_PRECISE_PRECISE_COST_H
#define SOLVER_PRECISE_PRECISE_COST_H

#include "product/precise/holders.h"
#include "solver/solver.h"

typedef struct {
    const Problem *problem;
    Scales scales; /* They are whole. */
    PreciseLoad *loads;
    Holder *holders;
    int ranks;
    int likely_bits;
} PrecisePlan;

/* This is the solver's analyse(). The estimate's plan is a PrecisePlan. */
Status analyse_precise(Pool *pool, const SolverInput *input, Estimate *estimate);

/* Local. These are for a rank that has an even share of the work, and for a given one. */
double precise_iteration_cost(const PrecisePlan *plan, int bits);
double precise_bytes(const PrecisePlan *plan, int bits, int rank);

/* Local. Returns how many correctors are worth their cost in an iteration. */
int precise_correctors(const PrecisePlan *plan, int bits);

/* Local. Returns the width that follows this one, or 0 after the last. */
int next_width(int bits);

/* Local. Returns the first width whose numbers have so many digits, or the last. */
int width_for_digits(int digits);

#endif
