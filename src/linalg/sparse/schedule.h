/* Cuts the elimination tree of a supernodal factor into tasks, and gives each to a rank. A task is a
 * connected part of the tree, or several such parts under one supernode. It needs only the updates of the
 * tasks right below it. Local, and every rank finds the same. */
#ifndef LINALG_SPARSE_SCHEDULE_H
#define LINALG_SPARSE_SCHEDULE_H

#include "linalg/sparse/supernodes.h"

enum {
    NO_TASK = -1
};

typedef struct {
    int32_t parent; /* This task gets its update. */
    int rank;
} Task;

typedef struct {
    int32_t count;    /* This is below MPI's least bound on tags. */
    Task *tasks;      /* A rank runs its own in this order, in which each comes before its parent. */
    int32_t *task_of; /* each supernode */
    int32_t *node_of; /* each column */
} Schedule;

Status schedule_supernodes(Pool *pool, SupernodePattern pattern, int ranks, Schedule *schedule);

#endif
