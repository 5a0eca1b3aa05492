/* The Newton solve that every method is built on. Collective unless marked local.
 *
 * Given a target D in the frame and a share eta, it finds the direction with dx~ + H ds~ = D whose full step
 * removes that share of the residuals. The answer is linear in (D, eta). */
#ifndef NEWTON_NEWTON_H
#define NEWTON_NEWTON_H

#include "newton/refine.h"

/* How accurate a method needs them. */
typedef enum {
    SOLVES_INEXACT,     /* an error may be a small part of what is left to do */
    SOLVES_EXACT,       /* The papers assume exact solves, so these stay well within the tolerance. */
    SOLVES_TO_ROUNDING, /* projections have no gap to measure their error by */
} Solves;

typedef struct {
    SchurFactor *factor;
    const Iterate *iterate;
    Solves solves;
    ResidualWeights weights;
    int single_budget; /* refinement steps that cost as much as single precision saves */
    bool heeds_stop;   /* a solve is so long that it should fail on should_stop() */
} NewtonSetup;

/* How the solves went, since newton_aim(). */
typedef struct {
    bool was_inaccurate;
    bool gave_up;
} SolveRecord;

typedef struct {
    SchurFactor *factor;
    const Iterate *iterate;
    Refiner refiner;
    int single_budget;
    Accuracy accuracy; /* Its `allowed` is for tau = 1, and its `energy` for mu = 1. */
    Excess most_excess;
    bool dual_residual_counts;
    SolveRecord record;
    double free_emphasis;
    bool may_relieve; /* No lower weight of the free variables has failed to help. */

    bool has_dual_residual;
    double *scaled_residual;  /* G' of the dual residual */
    double *hessian_residual; /* H of that */
    Direction column;         /* In the embedding, this is the direction for dtau = tau and D = 0. */
    double pivot;
} Newton;

Status newton_create(Pool *pool, NewtonSetup setup, Newton *newton);

enum {
    MOST_REFINEMENTS = 2 * KRYLOV_DIMENSION
};

typedef struct {
    int most_steps;     /* One solve may refine so often. */
    Excess most_excess; /* A solve gives up here, so that the caller can turn to something better. */
} Effort;

typedef struct {
    Vector row_weights;
    double allowed; /* the weighted residual that a solve may leave */
    Effort effort;
    bool dual_residual_counts; /* however small it is beside the data */
} Aim;

/* Local. For the next solves. Until this is called they go as far as rounding lets them. */
void newton_aim(Newton *newton, Aim aim);

/* Local. The refinement steps taken with the present factor. */
int newton_refinements(const Newton *newton);

/* Prepares for solves at the iterate. False as for schur_factor_run(). */
bool newton_factor(Newton *newton);

typedef enum {
    ROUGH, /* good for choosing parameters, not for moving along */
    EXACT,
} Precision;

/* False as for newton_factor(), or if it gives up. `target` may be out->dx. */
bool newton_solve(Newton *newton, const double *target, double eta, Precision precision, Direction *out);

/* The shares of the two residuals that a full step removes. In the embedding they must be equal. */
typedef struct {
    double primal;
    double dual;
} Removal;

bool newton_solve_apart(Newton *newton, const double *target, Removal removal, Precision precision,
                        Direction *out);

/* This follows newton_factor(). It says whether there is a dual residual that s could take in and stay
 * well inside the cone, which shows that the dual side has an interior. */
bool newton_slack_dwarfs_residual(const Newton *newton);

/* This follows newton_factor() too. It says whether the side's residual could be removed by a move that stays
 * well inside the cone. The side then has an exactly feasible point beside the iterate. */
bool newton_can_remove_residual(Newton *newton, Side side);

/* The same for the dual side, where y may move too. That finds more room, and takes a solve. */
bool newton_can_remove_residual_with_y(Newton *newton, Direction *work);

/* For projections in the space's present frame, which need not be the iterate's. */
bool newton_factor_alone(Newton *newton);

/* Splits u into dx~ + ds~, with A G dx~ = weight b and ds~ = -G'A'dy. `u` may be out->dx. */
bool newton_project(Newton *newton, const double *u, double weight, Direction *out);

#endif
