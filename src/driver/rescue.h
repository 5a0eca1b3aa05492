/* The ladder of rescues above what the Newton solve does by itself, which is to refine and to regularise. */
#ifndef DRIVER_RESCUE_H
#define DRIVER_RESCUE_H

#include "driver/core.h"
#include "method/best.h"

/* What happened since the last rung was climbed. */
typedef struct {
    int since; /* an iteration */
    SolveRecord solves;
} Trouble;

/* Local. How inaccurate a Newton solve must be for a rung to be climbed at once. */
Excess excess_worth_a_rung(const Core *core);

/* Collective. Climbs a rung after a failed step or a stall, and logs why. False if none is left, or on an
 * error. */
bool rescue(Core *core, Best *best, Trouble trouble);

#endif
