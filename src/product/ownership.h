/* Which ranks own which block. Every rank computes the same ownership, for any number of ranks. */
#ifndef PRODUCT_OWNERSHIP_H
#define PRODUCT_OWNERSHIP_H

#include "base/pool.h"
#include "cone/cone.h"

/* A block's owners are `ranks` consecutive ranks. */
typedef struct {
    int first_rank;
    int ranks;
    int grid_rows;
} Owners;

typedef struct {
    int ranks;
    int tile; /* Blocks on a grid have tiles of this size. */
    int64_t block_count;
    const BlockSpec *blocks;
    Owners *owners;
    double busiest_cost; /* The blocks' own work in one iteration costs the busiest rank this. */
} Ownership;

typedef struct {
    int ranks;
    int tile;
    int least_group_order; /* smaller blocks stay on one rank; or AUTOMATIC, to size the groups by cost */
    Scaling scaling;
} OwnershipRequest;

/* Local. The blocks must outlive the result. */
Status assign_blocks(Pool *pool, const BlockSpec *blocks, int64_t count, OwnershipRequest request,
                     Ownership *ownership);

/* Local. The place of `rank` in the grid of these owners. */
Grid owners_grid(Owners owners, int rank);

static inline bool owners_include(Owners owners, int rank) {
    return rank >= owners.first_rank && rank < owners.first_rank + owners.ranks;
}

#endif
