/* A solution as data, and what it is offered as. Local unless marked collective. */
#ifndef MODEL_SOLUTION_H
#define MODEL_SOLUTION_H

#include "model/problem.h"

typedef enum {
    CLAIM_OPTIMAL,
    CLAIM_PRIMAL_RAY,    /* x with Ax = 0 and <c,x> < 0: there is no y */
    CLAIM_DUAL_RAY,      /* y with -A'y in the dual cone and b'y > 0: there is no x */
    CLAIM_INTERIOR_X,    /* x is strictly feasible */
    CLAIM_INTERIOR_S,    /* y and s are */
    CLAIM_NO_INTERIOR_X, /* (-A'y, b'y) is almost in the cone: no feasible x is far inside */
    CLAIM_NO_INTERIOR_S, /* Ax = 0, and (x, -<c,x>) is almost in the cone: no feasible s is far inside */
    CLAIM_NOTHING,
} Claim;

/* A solution's numbers as lists of terms, on any ranks; see decimals.h. A term of y has its constraint as its
 * row. */
typedef struct {
    int count; /* A number has so many significant digits. It is 0 if there are only the doubles. */
    Entries y;
    Entries x;
    Entries s;
} Digits;

/* Every rank has its range of y. The entries of x and s are spread over the ranks; zeros are left out. */
typedef struct {
    double *y;
    Entries x;
    Entries s;
    /* Some real or complex blocks have the entries of R with x = RR' in place of x's. See
     * block_factor.h. */
    Entries factor;
    bool lacks_rank_ones; /* s lacks the terms of the constraints that are kept so; see rank_ones.h. */
    Digits digits;        /* If there are any, they are the solution, and the doubles only round them. */
    Claim claim;
    double least_eigenvalue; /* what counts as far inside, as a share of 1 + the trace */
} Solution;

static inline bool may_have_factor(BlockSpec spec) {
    return spec.kind == CONE_SYMMETRIC || spec.kind == CONE_HERMITIAN;
}

static inline bool is_ray(Claim claim) {
    return claim == CLAIM_PRIMAL_RAY || claim == CLAIM_DUAL_RAY;
}

static inline bool is_about_interior(Claim claim) {
    return claim >= CLAIM_INTERIOR_X && claim <= CLAIM_NO_INTERIOR_S;
}

/* A solution of zeros. */
Status solution_create(Context *context, const Problem *problem, Solution *solution);

/* Collective. The copy has only the doubles. */
Status solution_copy(Context *context, const Problem *problem, const Solution *solution, Solution *copy);

/* Collective. */
Status solution_copy_with_digits(Context *context, const Problem *problem, const Solution *solution,
                                 Solution *copy);

/* Drops the entries that the problem has no position for, and those of s for free variables. */
void solution_trim(const Problem *problem, Solution *solution);

/* Multiplies x by one number, which is not negative, and y and s by the other. */
void solution_scale(const Context *context, const Problem *problem, double primal, double dual,
                    Solution *solution);

/* Collective. s = weight c - A'y, but 0 for the free variables. The problem must be settled. */
Status solution_set_slack(Context *context, const Problem *problem, double weight, Solution *solution);

/* Collective. Sets a solution of zeros from lists of doubles, which it uses up, and trims it. */
Status solution_from_lists(Context *context, const Problem *problem, Digits *lists, Solution *solution);

void digits_free(Digits *digits);

/* Safe on a zeroed or half-built solution. */
void solution_free(Solution *solution);

#endif
