/* A problem of one real matrix may have large constraints of rank one, such as the balance of a bisection.
 * They are kept as vectors, apart from its entries, where that gives every number back to the bit. The
 * low-rank method and the verification of its solutions work with the vectors. Everything else works on a
 * problem_copy(), which lists the entries. Collective unless marked local. */
#ifndef MODEL_RANK_ONES_H
#define MODEL_RANK_ONES_H

#include "model/solution.h"

/* Takes such constraints out of the entries, which may be on any ranks and in any order. One that repeats a
 * position stays. */
Status factor_rank_ones(Context *context, Problem *problem);

/* Local. Returns the sum of their terms -y_i A_i at a position, for a y that is whole. */
double slack_of_rank_ones(const Problem *problem, const double *y, int32_t row, int32_t column);

/* Adds those terms to an s that lacks them. */
Status solution_complete_slack(Context *context, const Problem *problem, Solution *solution);

#endif
