/* What the solver turns to when refinement and regularisation no longer give good steps. */
#ifndef SOLVER_IPM_FALLBACKS_H
#define SOLVER_IPM_FALLBACKS_H

#include "solver/best.h"
#include "solver/ipm/core.h"

/* What happened since the last fallback. */
typedef struct {
    int since; /* an iteration */
    SolveRecord solves;
} Trouble;

/* Local. How hard a Newton solve should try, beside what the next fallback costs and may win. */
Effort effort_for_solves(const Core *core, const Best *best);

/* Collective. Takes the next fallback after a failed step or a stall, and logs why. False if none is left, or
 * on an error. */
bool fall_back(Core *core, Best *best, Trouble trouble, Signs *signs);

#endif
