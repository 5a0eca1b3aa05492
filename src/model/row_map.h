/* Moving the rows of blocks, each with its column, to other blocks. Local unless marked collective. */
#ifndef MODEL_ROW_MAP_H
#define MODEL_ROW_MAP_H

#include "base/pool.h"
#include "model/problem.h"

/* A row of a block. */
typedef struct {
    int32_t block; /* -1 for none */
    int32_t row;
} Place;

/* A place for each row of each of a problem's blocks. */
typedef struct {
    int64_t block_count;
    int64_t *start; /* Each block starts here in `places`. The total comes last. */
    Place *places;
} RowMap;

/* Collective. A map from the problem's rows in which none has a place yet. */
Status row_map_make(Pool *pool, const Problem *from, RowMap *map);

/* Collective. The way back from `to`, the problem that the map leads to. */
Status row_map_invert(Pool *pool, RowMap map, const Problem *to, RowMap *inverse);

static inline int64_t row_map_index(RowMap map, int32_t block, int32_t row) {
    return map.start[block] + row;
}

static inline Place *row_map_at(RowMap map, int32_t block, int32_t row) {
    return &map.places[row_map_index(map, block, row)];
}

/* Moves entries, and drops those whose row and column have no places in one block. */
void row_map_apply(RowMap map, Entries *entries);

/* Collective. Gives a problem other blocks, moves its entries there, and settles it. */
Status problem_rearrange(Context *context, RowMap map, const BlockSpec *blocks, int64_t block_count,
                         Problem *problem);

#endif
