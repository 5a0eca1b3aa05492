/* A plan that the machine can hold, or else how much machine it would take. */
#ifndef PLAN_MEMORY_CHECK_H
#define PLAN_MEMORY_CHECK_H

#include "plan/memory.h"

typedef struct KeptPlan KeptPlan;

typedef struct {
    const Problem *problem;
    PlanOptions options;
    NewtonNeeds needs;
    Machine machine;
    int ranks;      /* If these are not this run's, each node is taken to be like its smallest. */
    KeptPlan *kept; /* It may be NULL. */
} PlanRequest;

typedef struct {
    MemoryEstimate memory;
    double needed; /* bytes, on the node or the rank that is fullest for its size */
    double available;
    bool is_rank_limited;
    double spare_bytes;    /* the least that a rank has left */
    double spare_of_first; /* Rank 0 may take so many, if the others take none. */
} MemoryCheck;

/* Collective. The quickest plan if it fits, and otherwise the back end that comes nearest to fitting. */
Status plan_to_fit(Pool *pool, PlanRequest request, Plan *plan, MemoryCheck *check);

/* The check alone, for a plan on the ranks of this run. */
Status check_memory_of_plan(Pool *pool, PlanRequest request, const Plan *plan, MemoryCheck *check);

typedef struct {
    Context *context;
    PlanRequest request; /* without a problem */
} Appraisal;

/* Collective. As an Appraiser's cost(), for an Appraisal. */
Status cost_of_form(const void *appraisal, const Problem *problem, bool is_rough, double *cost);

/* Collective. The check for a solver without a Schur complement, which itself needs these bytes on each rank.
 */
Status check_memory_beside(Pool *pool, PlanRequest request, const double *bytes, MemoryCheck *check);

/* Local. */
bool fits(const MemoryCheck *check);

/* Local. Says why a plan does not fit, and returns the length of that. */
int describe_misfit(const MemoryCheck *check, char text[MESSAGE_CAPACITY]);

/* Collective. Says that, and on what one would. */
Status explain_misfit(Context *context, PlanRequest request, const MemoryCheck *check,
                      char text[MESSAGE_CAPACITY]);

#endif
