/* The ladder of rescues above what the Newton solve does by itself, which is to refine and to regularise. */
#ifndef DRIVER_RESCUE_H
#define DRIVER_RESCUE_H

#include "driver/engine.h"

/* Local. How inaccurate a Newton solve must be for a rung to be climbed at once. */
Excess excess_worth_a_rung(const Engine *engine);

/* Collective. Climbs a rung after a failed step or a stall, and logs why. False if none is left. */
bool rescue(Engine *engine);

#endif
