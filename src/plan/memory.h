/* How much memory a plan will need. */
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

/* Collective. The same without a plan, for a method that itself needs these bytes on each rank. */
Status estimate_memory_beside(Pool *pool, const Problem *problem, const double *bytes, int ranks,
                              MemoryEstimate *estimate);

#endif
