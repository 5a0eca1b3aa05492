/* Ties each of a rank's ghosts to its original, an item of an array on some rank. Items have 8 bytes.
 * Collective throughout. */
#ifndef BASE_COMM_SCATTER_H
#define BASE_COMM_SCATTER_H

#include "base/pool.h"

typedef enum {
    COMBINE_SUM, /* The first three combine doubles. */
    COMBINE_MIN,
    COMBINE_MAX,
    COMBINE_SUM_OF_BITS, /* The last two combine uint64_t. */
    COMBINE_OR,
    COMBINE_REPLACE,
} Combine;

typedef struct {
    Context *context;
    Parcel *ghosts; /* There is one for each rank. */
    Parcel *served;
    int64_t served_count;
    int32_t *places; /* The originals that are served stand here. */
    void *buffer;
} Scatter;

/* Copy i is of item places[i] on rank ranks[i]. The ranks must ascend. */
Status scatter_create(Pool *pool, int64_t count, const int *ranks, const int32_t *places, Scatter *scatter);

void scatter_fetch(const Scatter *scatter, const void *originals, void *ghosts);

/* The same for items that are rows of `width` doubles. `buffer` holds as many as are served. */
void scatter_fetch_rows(const Scatter *scatter, int width, const double *originals, double *ghosts,
                        double *buffer);

/* Combines the ghosts into their originals, in the order of their ranks. */
void scatter_reduce(const Scatter *scatter, Combine how, const void *ghosts, void *originals);

#endif
