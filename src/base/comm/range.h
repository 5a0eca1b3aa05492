/* A long list of numbers, such as b, cut into consecutive slabs, one for each of the first few ranks. The cut
 * is the same in any narrower team that has slab_ranks() of them. Collective unless marked local. */
#ifndef BASE_COMM_RANGE_H
#define BASE_COMM_RANGE_H

#include "base/context.h"

#include <stddef.h>

/* A shorter list is not worth its messages. Tests build range.c with a tiny one too. */
#ifndef LEAST_SLAB
#define LEAST_SLAB 4096
#endif

typedef struct {
    int64_t total;
    int64_t width; /* of every slab but the last */
    int64_t first; /* of this rank's */
    int64_t count;
} Slab;

/* Local. */
Slab slab_of(const Context *context, int64_t total);
int slab_ranks(int64_t total, int ranks);

/* Gives every rank the whole list. */
void slab_gather(Context *context, Slab slab, const void *own, size_t item_size, void *whole);

/* The other way, into a malloc'd array, which it resizes. */
Status slab_take(Context *context, Slab slab, const double *whole, double **own);

/* Cuts into slabs a list of which the ranks have any consecutive stretches, in their order. */
Status slab_collect(Context *context, Slab slab, const double *stretch, int64_t count, double *own);

#endif
