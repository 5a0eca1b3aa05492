/* The blocks that a rank holds for the precise solver, and the pattern of A in each. None of this depends on
 * the arithmetic. A vector of the space is the rank's stored blocks, end to end; vectors over the constraints
 * are whole on every rank. Collective unless marked local. */
#ifndef PRODUCT_PRECISE_PRECISE_SPACE_H
#define PRODUCT_PRECISE_PRECISE_SPACE_H

#include "model/term_sums.h"
#include "product/precise/holders.h"

/* These are the places in one triangle that any constraint has. Those of the later constraints come first. In
 * a vector, a place is its own mirror image. */
typedef struct {
    int32_t count;
    int32_t *rows;
    int32_t *columns;
    int32_t *offsets;
    int32_t *mirrors;
} Positions;

typedef struct {
    int32_t id;
    BlockSpec spec; /* This is how it is stored. */
    const PreciseCone *cone;
    int64_t offset;
    int64_t length;
    Context *group; /* It is NULL for a block that this rank has alone. */

    int32_t count;        /* So many constraints meet it. */
    int32_t *constraints; /* They ascend. */
    int64_t *start;       /* Each one's entries start here, among all of this rank's. */
    int32_t *needed;      /* It and the later ones have so many positions. */
    Positions positions;
} PreciseBlock;

typedef struct {
    Context *context;
    Context group;
    const Problem *problem;
    const Holder *holders;
    int m;
    double degree; /* This counts all ranks' blocks. */

    int64_t block_count;
    PreciseBlock *blocks; /* They ascend. */
    int64_t length;
    int64_t work_length; /* No block needs more workspace. */
    int *cuts;

    Decimals data; /* These are the sorted terms of the stored blocks, and some of those of b. */
    int64_t entry_count;
    int32_t *entry_positions;
} PreciseSpace;

#define EACH_PRECISE_BLOCK(block, space)                                                                     \
    const PreciseBlock *block = (space)->blocks;                                                             \
    (block) < (space)->blocks + (space)->block_count;                                                        \
    (block)++

/* The space must not be moved. Destroy it even on failure. */
Status precise_space_create(Pool *pool, const Problem *problem, const Decimals *decimals,
                            const Holder *holders, PreciseSpace *space);

/* It is safe on a zeroed space. */
void precise_space_destroy(PreciseSpace *space);

/* Brings terms of stored blocks to all ranks that hold those, and sorts them. */
Status precise_space_deliver(const PreciseSpace *space, Entries *terms);

/* Local. Appends the terms of the stored blocks that these of the given ones become. Those of doubled blocks
 * are multiplied by the factor. */
Status list_stored_terms(const PreciseSpace *space, const Entries *given, double factor, Entries *stored);

/* Local. Returns the part of a block's `count` items that this rank does for its group. */
Interval own_part(const PreciseBlock *block, int64_t count);

/* Local. */
static inline bool is_doubled(const PreciseSpace *space, const PreciseBlock *block) {
    return block->spec.order > space->problem->blocks[block->id].order;
}

/* Local. One rank of a group speaks for it. */
static inline bool leads(const PreciseBlock *block) {
    return !block->group || block->group->rank == 0;
}

/* Local. */
static inline int32_t offset_in(BlockSpec spec, int32_t row, int32_t column) {
    return row + (traits_of(spec.kind)->is_matrix ? column * spec.order : 0);
}

#endif
