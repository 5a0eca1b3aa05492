/* The constraints that a rank's entries meet. */
#ifndef MODEL_CONSTRAINTS_H
#define MODEL_CONSTRAINTS_H

#include "base/comm/index_set.h"
#include "model/problem.h"

typedef struct {
    IndexSet set;
    int32_t *of_entry; /* the place of each entry's constraint in the set, or -1 in the objective */
} Constraints;

/* Collective. `of_entry` comes from the second pool. */
Status find_constraints_of(Pool *pool, Pool *entry_pool, int64_t total, const Entries *entries,
                           SetExtent extent, Constraints *constraints);

/* Collective. For a problem's own entries. */
Status find_constraints_met(Pool *pool, const Problem *problem, Constraints *constraints);

/* Collective. Adds a mark for each constraint that has an entry, in an array that is whole on every rank. */
void mark_used_constraints(Context *context, const Problem *problem, bool *marks);

/* Collective. A new array over the set, with the numbers of a list that is in ranges. */
Status constraints_take(Pool *pool, const Constraints *constraints, const double *range, double **values);

#endif
