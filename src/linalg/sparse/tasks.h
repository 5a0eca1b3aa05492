/* A supernodal LDL' whose tasks (see schedule.h) are spread over the ranks. Each task has a small factor of
 * its own, whose last supernode is its boundary: the rows of later tasks that it updates. As in the
 * multifrontal method, that update goes to its parent alone. Collective unless marked local. */
#ifndef LINALG_SPARSE_TASKS_H
#define LINALG_SPARSE_TASKS_H

#include "linalg/sparse/schedule.h"

typedef struct OwnTask OwnTask;

typedef struct {
    Context *context;
    Context channel; /* Its messages have their tasks for tags. */
    int64_t order;
    int32_t count;
    OwnTask *own;
    int32_t *place_of; /* Each task of this rank stands here among its own. */
    double *message;
    MPI_Request *requests;
} Tasks;

/* The pattern and the schedule are not kept. Destroy it even on failure. */
Status tasks_create(Pool *pool, SupernodePattern pattern, const Schedule *schedule, Tasks *tasks);

/* Safe on zeroed tasks. */
void tasks_destroy(Tasks *tasks);

/* Local. A position of the lower triangle, in a column of this rank's task. */
double *tasks_entry(const Tasks *tasks, int32_t task, int32_t row, int32_t column);

/* Local. Sets all entries to 0. */
void tasks_clear(const Tasks *tasks);

/* Overwrites the entries. Returns the number of negative pivots, or -1 if there is no factor, or on
 * sees_stop(). */
int64_t tasks_factor(const Tasks *tasks);

/* x = (LDL')^-1 x, for a vector that is whole on every rank. */
void tasks_solve(const Tasks *tasks, double *x);

#endif
