/* The ladder of rescues above what the Newton solve does by itself, which is to refine and to regularise. */
#ifndef SOLVER_IPM_FALLBACKS_H
#define SOLVER_IPM_FALLBACKS_H

#include "solver/best.h"
#include "solver/ipm/core.h"

/* What happened since the last rung was climbed. */
typedef struct {
    int since; /* an iteration */
    SolveRecord solves;
} Trouble;

/* Local. How hard a Newton solve should try, beside what the next rung costs and may win. */
Effort effort_for_solves(const Core *core, const Best *best);

/* Collective. Climbs a rung after a failed step or a stall, and logs why. False if none is left, or on an
 * error. */
bool rescue(Core *core, Best *best, Trouble trouble, unsigned *taken);

#endif
