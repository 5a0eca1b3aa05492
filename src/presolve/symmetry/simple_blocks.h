/* The points that are constant on classes make a Jordan algebra. It is a sum of simple ones, each of which
 * the blocks hold several copies of; one copy of each is enough (Murota, Kanno, Kojima and Kojima). Local. */
#ifndef PRESOLVE_SYMMETRY_SIMPLE_BLOCKS_H
#define PRESOLVE_SYMMETRY_SIMPLE_BLOCKS_H

#include "base/comm/route.h"
#include "presolve/symmetry/classes.h"

typedef struct {
    BlockSpec spec;
    double copies; /* Scalars have 0 here, and as many copies as their class has cells. */
} SimpleBlock;

typedef struct {
    Delivery blocks; /* Its items are of type SimpleBlock. */
    /* What the point with the signs of one class becomes there. `matrix` is that class, and they ascend by
     * it. */
    Entries images;
    int64_t *start; /* Each class starts here. */
} SimpleBlocks;

/* `start` stays NULL if the budget does not last. Free them even on failure. */
Status simple_blocks_find(Pool *pool, const Classes *classes, double *budget, SimpleBlocks *simple);

void simple_blocks_free(SimpleBlocks *simple);

#endif
