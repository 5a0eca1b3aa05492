/* How the Schur complement is stored and factored. */
#ifndef PLAN_SCHUR_PLAN_H
#define PLAN_SCHUR_PLAN_H

#include "schur/backend/backend.h"

/* Collective. Starts a plan, with the loads that a sparse M would have. The problem must be settled. */
Status measure_schur(Pool *pool, const Problem *problem, SchurPlan *plan);

typedef struct {
    SchurWish wish;
    int ranks; /* At most so many may be active. */
    Scaling scaling;
} SchurRequest;

/* Collective. Chooses the quickest back end that grants the wish. If the structure gets a subdomain, the
 * ownership is part of the plan, and may have changed. */
Status plan_schur(Pool *pool, const Problem *problem, SchurRequest request, Ownership *ownership,
                  SchurPlan *plan);

#endif
