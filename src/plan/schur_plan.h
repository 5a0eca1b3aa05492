/* How the Schur complement is stored, factored and assembled. */
#ifndef PLAN_SCHUR_PLAN_H
#define PLAN_SCHUR_PLAN_H

#include "schur/backend.h"

typedef struct {
    const Backend *backend;
    BackendCost cost;
    SchurStructure structure;
} SchurPlan;

/* Collective. Chooses the cheapest back end that grants the wish. The problem must be settled. */
Status plan_schur(Pool *pool, const Problem *problem, SchurWish wish, int ranks, SchurPlan *plan);

/* Collective. Completes the structure, once the blocks have owners. */
Status plan_assembly(Pool *pool, const Problem *problem, const Ownership *ownership, int tile,
                     SchurPlan *plan);

#endif
