/* One whole solve: presolve, plan, iterate, and undo the presolve. */
#ifndef SOLVER_SOLVE_H
#define SOLVER_SOLVE_H

#include "solver/options.h"
#include "solver/result.h"

/* Collective. The problem must be settled. Every rank gets the result; a dry run gives no solution. */
Status solve(Context *context, const Problem *problem, const Options *options, Solution *solution,
             Result *result);

#endif
