/* How much memory a plan will need, and whether the nodes have it. */
#ifndef PLAN_MEMORY_H
#define PLAN_MEMORY_H

#include "base/machine.h"
#include "plan/plan.h"

typedef struct {
    double *by_rank; /* peak resident bytes, for each of `ranks` */
    int ranks;
    double busiest;
    double total;
    double fixed; /* the part of a rank's memory that more ranks do not reduce */
} MemoryEstimate;

/* Collective. `ranks` includes those that the plan leaves idle. */
Status estimate_memory(Pool *pool, const Problem *problem, const Plan *plan, int ranks,
                       MemoryEstimate *estimate);

/* Collective. Fails if a node's ranks need more than it has. `spare` gets the least that a rank has left. */
Status check_memory(Pool *pool, const MemoryEstimate *estimate, Machine machine, double *spare);

#endif
