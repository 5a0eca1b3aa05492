/* Ties each of a rank's copies to its original, an item of an array on some rank. Items have 8 bytes.
 * Collective throughout. */
#ifndef BASE_COMM_SCATTER_H
#define BASE_COMM_SCATTER_H

#include "base/pool.h"

typedef enum {
    COMBINE_SUM, /* of doubles, like the next two */
    COMBINE_MIN,
    COMBINE_MAX,
    COMBINE_SUM_OF_BITS, /* of uint64_t, like the next */
    COMBINE_OR,
    COMBINE_REPLACE,
} Combine;

typedef struct {
    Context *context;
    Parcel *copies; /* for each rank */
    Parcel *served; /* of `buffer` */
    int64_t served_count;
    int32_t *places; /* of the originals that are served */
    void *buffer;
} Link;

/* Copy i is of item places[i] on rank ranks[i]. The ranks must ascend. */
Status link_create(Pool *pool, int64_t count, const int *ranks, const int32_t *places, Link *link);

void link_fetch(const Link *link, const void *originals, void *copies);

/* The same for items that are rows of `width` doubles. `buffer` holds as many as are served. */
void link_fetch_rows(const Link *link, int width, const double *originals, double *copies, double *buffer);

/* Combines the copies into their originals, in the order of their ranks. */
void link_push(const Link *link, Combine how, const void *copies, void *originals);

#endif
