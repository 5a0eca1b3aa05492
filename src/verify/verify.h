/* The judge of statuses. It sees only a problem and a solution, and lays both out afresh, so a fault
 * elsewhere can cost a solve but cannot make a status false. */
#ifndef VERIFY_VERIFY_H
#define VERIFY_VERIFY_H

#include "model/term_sums.h"
#include "verify/errors.h"
#include "verify/rays.h"

typedef enum {
    OUTCOME_NONE,
    /* Proven. */
    OUTCOME_OPTIMAL,
    OUTCOME_PRIMAL_INFEASIBLE,
    OUTCOME_DUAL_INFEASIBLE,
    OUTCOME_STRICTLY_FEASIBLE,
    OUTCOME_NO_INTERIOR,
    /* The solution falls short. */
    OUTCOME_NEAR_OPTIMAL,
    OUTCOME_STALLED,
    /* The driver's reasons for that, and a dry run. */
    OUTCOME_ITERATION_LIMIT,
    OUTCOME_TIME_LIMIT,
    OUTCOME_INTERRUPTED,
    OUTCOME_PLANNED,
} Outcome;

typedef struct {
    Outcome outcome;
    bool is_weak; /* the solution is a ray that is not firm; see rays.h */
    double error; /* This is the error of the solution's claim. */
    double cx;
    double by;
    double s_outside; /* s is so far outside the cone. */
    Errors errors;
    double ray_error;        /* NaN unless the solution is offered as a ray */
    double eigenvalue_bound; /* NaN unless it proves that there is no interior */
    bool has_rounded_data;   /* These two are known only with digits; see rounded_data.h. */
    double owed_to_rounding; /* So much of the value may be owed to that. */
    int digits;              /* The solution has so many, or it is 0 for doubles. */
    /* With digits, these are the user's own primal and dual at full length. */
    char objectives[2][LONGEST_DECIMAL];
} Verdict;

typedef struct {
    double tolerance;
    OwnershipRequest layout;
    bool doubts_rays; /* takes each for weak */
} VerifySettings;

/* Collective. The problem must be settled. The solution's entries may be on any ranks, and must be at the
 * problem's positions. */
Status verify(Context *context, const Problem *problem, const Solution *solution, VerifySettings settings,
              Verdict *verdict);

/* Local. These are the steps from the measures to a verdict. The first comes before either of the others. */
void record_errors(const Problem *problem, const Scales *scales, Norms norms, Verdict *verdict);
void judge_optimum(double tolerance, Verdict *verdict);
void judge_ray(const Problem *problem, Claim claim, RayQuality quality, double tolerance, Verdict *verdict);

/* Local. The verdict on no solution: every number is NaN, and the error infinite. */
Verdict no_verdict(void);

static inline Outcome outcome_of_ray(const Problem *problem, Claim claim) {
    return (claim == CLAIM_DUAL_RAY) == problem->swapped ? OUTCOME_DUAL_INFEASIBLE
                                                         : OUTCOME_PRIMAL_INFEASIBLE;
}

static inline bool is_proven(Outcome outcome) {
    return outcome >= OUTCOME_OPTIMAL && outcome <= OUTCOME_NO_INTERIOR;
}

#endif
