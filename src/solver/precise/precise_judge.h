/* What the precise solver makes of each point. */
#ifndef SOLVER_PRECISE_PRECISE_JUDGE_H
#define SOLVER_PRECISE_PRECISE_JUDGE_H

#include "solver/precise/precise_state.h"

/* Collective. Reports the point, keeps it if it is the best, and returns whether another step is wanted. The
 * arithmetic is widened if that step needs it. */
bool precise_judge_point(PreciseState *state);

#endif
