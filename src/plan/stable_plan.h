/* What it would take to go on with a stable back end in place of the plan's. Such a one does not lose digits
 * by the square of the scaled constraints' condition number. */
#ifndef PLAN_STABLE_PLAN_H
#define PLAN_STABLE_PLAN_H

#include "plan/memory_check.h"

typedef enum {
    PROSPECT_OUT_OF_REACH,
    PROSPECT_DEAR,
    PROSPECT_CHEAP,
} Prospect;

typedef struct {
    const Backend *backend; /* the quicker of those that fit, or NULL */
    Prospect prospect;
    double cost; /* This is all the work of a factor, so that more ranks do not put it out of reach. */
} StablePlan;

/* Collective. */
StablePlan plan_stable(Context *context, const Problem *problem, const Plan *plan, NewtonNeeds needs,
                       const MemoryCheck *memory);

#endif
