/* The ladder of rescues above what the Newton solve does by itself, which is to refine and to regularise. */
#ifndef SOLVER_RESCUE_H
#define SOLVER_RESCUE_H

#include "solver/engine.h"

/* Local. Whether a rung is left that makes the Newton solve more accurate. */
bool can_solve_better(const Engine *engine);

/* Collective. Climbs a rung after a failed step or a stall, and logs why. False if none is left. */
bool rescue(Engine *engine);

#endif
