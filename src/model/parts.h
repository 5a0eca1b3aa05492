/* The independent parts of blocks. Rows that no entry links, even through others, are independent: a
 * semidefinite matrix stays so when the entries between them are set to zero. A part of one row is a scalar,
 * and the scalars of a block are collected in slices. A second-order cone stays whole. */
#ifndef MODEL_PARTS_H
#define MODEL_PARTS_H

#include "model/row_map.h"
#include "model/solution.h"

/* The block that another is part of. A free variable may stand for the difference of two opposite
 * nonnegative ones, the second of which is its twin. */
typedef struct {
    int32_t block;
    int32_t twin_block; /* It is -1 if there is no twin. */
} BlockOrigin;

/* Local. Without a list, every block is its own origin. */
static inline BlockOrigin origin_of(const BlockOrigin *origins, int32_t block) {
    return origins ? origins[block] : (BlockOrigin){block, -1};
}

typedef struct {
    int64_t count;
    BlockSpec *blocks;
    BlockOrigin *origins;
    RowMap map;     /* This leads from the problem's rows to those of the parts. */
    bool are_whole; /* the parts are the problem's own blocks, and the arrays may be NULL */
} Parts;

typedef enum {
    DROP_UNUSED_ROWS,
    KEEP_UNUSED_ROWS, /* Unused free variables are still dropped. */
} UnusedRows;

/* Collective. The problem must be settled. The entries of `solution`, which may be NULL, link rows too. They
 * may be on any ranks. */
Status find_parts(Pool *pool, const Problem *problem, const Solution *solution, UnusedRows unused,
                  Parts *parts);

#endif
