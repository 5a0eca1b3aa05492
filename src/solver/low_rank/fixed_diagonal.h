/* A problem of one real or complex matrix whose diagonal is fixed, as one over U with rows of norm 1:
 * X = D UU' D for a diagonal D. Collective unless marked local. */
#ifndef SOLVER_LOW_RANK_FIXED_DIAGONAL_H
#define SOLVER_LOW_RANK_FIXED_DIAGONAL_H

#include "linalg/grid/tall.h"
#include "model/solution.h"

enum {
    MOST_SIDE_CONSTRAINTS = MOST_OUTER_PRODUCTS
};

/* A constraint that does not fix the diagonal: <A, UU'> = b, where A has norm 1. */
typedef struct {
    int32_t number;
    bool has_rank_one;
    double b;
    double scale;   /* DAD was divided by this. */
    double *values; /* These are A's in the pattern, or this rank's rows of the real a with A = aa'. */
} SideConstraint;

/* The constraint that fixes a diagonal entry. */
typedef struct {
    int64_t number;
    double coefficient;
    double value; /* The entry has this. */
} Fixing;

typedef struct {
    const Problem *problem;
    Fixing *fixings; /* Every row has one. */
    int side_count;
    SideConstraint sides[MOST_SIDE_CONSTRAINTS];
    double entries; /* The pattern has at most so many, on all ranks. */

    RowPattern pattern;
    double *c;
    double c_scale;
} FixedDiagonal;

/* Sets the fields up to `entries`; or else `obstacle`, to what keeps the problem from having this form. */
Status fixed_diagonal_find(Pool *pool, const Problem *problem, FixedDiagonal *form, const char **obstacle);

/* Local. The rows that a rank has. */
Range fixed_diagonal_rows(const FixedDiagonal *form, int ranks, int rank);

/* Sets the rest. */
Status fixed_diagonal_spread(Pool *pool, FixedDiagonal *form);

/* Sets y and s for the slack C + sum w_k A_k - diag(own) in this form, plus `shift` I in the problem's. */
Status fixed_diagonal_dual(const FixedDiagonal *form, const double *own, const double *weights, double shift,
                           Solution *solution);

#endif
