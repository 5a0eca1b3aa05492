/* A long list of numbers, such as b, cut into consecutive ranges, one for each of the first few ranks. The
 * cut is the same in any narrower communicator that has range_ranks() of them. Collective unless marked
 * local. */
#ifndef BASE_COMM_RANGE_H
#define BASE_COMM_RANGE_H

#include "base/context.h"

#include <stddef.h>

/* A shorter list is not worth its messages. Tests build range.c with a tiny one too. */
#ifndef LEAST_RANGE
#define LEAST_RANGE 4096
#endif

typedef struct {
    int64_t total;
    int64_t width; /* Every range but the last has this length. */
    int64_t first; /* This rank's range starts here. */
    int64_t count;
} Range;

/* Local. */
Range range_of(const Context *context, int64_t total);
int range_ranks(int64_t total, int ranks);

/* Gives every rank the whole list. */
void range_gather(Context *context, Range range, const void *own, size_t item_size, void *whole);

/* The other way, into a malloc'd array, which it resizes. */
Status range_take(Context *context, Range range, const double *whole, double **own);

/* Cuts into ranges a list of which the ranks have any consecutive stretches, in their order. */
Status range_collect(Context *context, Range range, const double *stretch, int64_t count, double *own);

#endif
