/* Everything that is decided before the large allocations, from the problem's structure and the cost model.
 */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include "base/option.h"
#include "newton/newton.h"
#include "plan/schur_plan.h"

typedef enum {
    WISH_ANY_PRECISION,
    WISH_DOUBLE,
    WISH_DOUBLE_DOUBLE,
} PrecisionWish;

/* What the user may settle. A choice is held as the index of its word. */
typedef struct {
    int all_ranks;
    int backend;    /* a SchurWish */
    int scaling;    /* a ScalingWish */
    int precision;  /* This is a PrecisionWish, or a number of bits. */
    int correctors; /* This and the tile may be AUTOMATIC. */
    int tile;
    int group_order;
} PlanOptions;

typedef enum {
    WISH_ANY_SCALING,
    WISH_NT,
    WISH_HKM,
} ScalingWish;

/* What a method asks of its Newton solves. */
typedef struct {
    Solves solves;
    Scaling hkm; /* It can take this form of HKM scaling, or none if this is SCALING_NT. */
} NewtonNeeds;

typedef struct {
    SchurPlan schur;
    Ownership ownership; /* It covers the active ranks, which are the first ones. */
    Scaling scaling;
    int correctors;
    double iteration_cost;
    double refinement_cost;
    int single_budget; /* It is 0 if single precision does not pay; see NewtonSetup. */
} Plan;

/* Collective. `ranks` is how many there are to choose from. */
Status make_plan(Pool *pool, const Problem *problem, const PlanOptions *options, NewtonNeeds needs, int ranks,
                 Plan *plan);

/* Local. Fails if a rank's share of a block is too large for LAPACK's and ScaLAPACK's 32-bit indices. */
Status check_index_range(Context *context, const Ownership *ownership, Scaling scaling);

/* Local. The busiest rank's cost in an iteration; see rates.h. */
double elapsed_in_iteration(const Plan *plan);

/* Local. The same over a typical solve. */
double cost_of_solve(const Plan *plan);

/* Collective. A low estimate of that, which spares ordering M. */
Status rough_cost_of_solve(Context *context, const Problem *problem, int ranks, double *cost);

/* Local. The layout for work that each block takes once. */
OwnershipRequest plan_one_pass(const Problem *problem, const PlanOptions *options, int ranks);

#endif
