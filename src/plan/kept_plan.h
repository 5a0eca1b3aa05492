/* A plan that outlasts its solve, with its ordering. It depends only on where the data's entries are, so it
 * still holds after their values have changed. */
#ifndef PLAN_KEPT_PLAN_H
#define PLAN_KEPT_PLAN_H

#include "plan/memory_check.h"

/* It starts with a pool that has its context, and zeros. */
struct KeptPlan {
    Pool pool;
    bool has_plan;
    bool is_in_use; /* Its owner clears this once no run has the plan. */
    uint64_t key;   /* This is a hash of the request, and of this rank's entries without their values. */
    Plan plan;
};

/* Collective. This is plan_to_fit(), but it takes the request's kept plan or replaces it, unless that is in
 * use. */
Status plan_or_recall(Pool *pool, PlanRequest request, Plan *plan, MemoryCheck *check);

#endif
