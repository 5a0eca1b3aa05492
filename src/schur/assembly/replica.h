/* The columns of shared blocks' scalings that this rank's tasks need, fetched from the blocks' owners. */
#ifndef SCHUR_ASSEMBLY_REPLICA_H
#define SCHUR_ASSEMBLY_REPLICA_H

#include "product/space.h"
#include "schur/assembly/formulas.h"

typedef struct {
    int32_t rank; /* This rank is asked, or asks. */
    int32_t block;
    int32_t column;
    int32_t block_data; /* The index is that of the rank that asks. */
} ColumnRequest;

typedef struct {
    const Space *space;
    const BlockData *blocks_data;
    int64_t count;
    Factors *factors; /* Each block's data has its own. */

    /* By rank, as `asked_from` and `served_from` cut them. */
    ColumnRequest *asked;
    ColumnRequest *served;
    int64_t *asked_from;
    int64_t *served_from;
    double *outgoing;
    double *incoming;
} Replicas;

/* Collective. The tasks of each block must be final. */
Status replicas_create(Pool *pool, const Space *space, const BlockData *blocks_data, int64_t count,
                       Replicas *replicas);

/* Collective. Brings the factors up to date after space_scale(). */
void replicas_refresh(Replicas *replicas);

/* Local. The columns of a block that is whole on this rank. `table` has room for two pointers a column. */
Factors own_factors(const Space *space, const BlockData *block_data, const double **table);

#endif
