/* Why a solve has ended short of a definite answer, and what its user should try next. */
#ifndef DRIVER_SHORTFALL_H
#define DRIVER_SHORTFALL_H

#include "driver/workspace.h"

/* Collective. Sets the result's shortfall if its outcome is stalled or near_optimal. */
void explain_shortfall(Workspace *workspace);

#endif
