/* Which ranks assemble which block's part of M. */
#ifndef PLAN_ASSEMBLY_PLAN_H
#define PLAN_ASSEMBLY_PLAN_H

#include "schur/backend/backend.h"

/* Collective. Completes the structure, once the blocks have owners. */
Status plan_assembly(Pool *pool, const Problem *problem, const Ownership *ownership, int tile,
                     SchurPlan *plan);

#endif
