/* The columns of a shared block's scaling that this rank's tasks need, fetched from the block's owners. */
#ifndef SCHUR_REPLICA_H
#define SCHUR_REPLICA_H

#include "product/space.h"
#include "schur/kernel.h"

typedef struct {
    const Piece *piece;
    uint8_t *wanted; /* for each column: some rank needs a copy */
    double **copy;   /* for each column: room for its left and right, or NULL if this rank needs none */
    const double **left;
    const double **right;
} Replica;

/* Collective. The piece's tasks must be final. */
Status replica_create(Pool *pool, const Space *space, const Piece *piece, Replica *replica);

/* Local. The doubles of workspace for replica_refresh(). */
int64_t replica_work(const Piece *piece);

/* Collective. Brings the columns up to date after space_scale(). */
Factors replica_refresh(const Space *space, Replica *replica, double *work);

/* Local. The columns of a block that is whole on this rank. `table` has room for two pointers a column. */
Factors own_factors(const Space *space, const Piece *piece, const double **table);

#endif
