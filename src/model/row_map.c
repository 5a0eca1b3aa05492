#include "model/row_map.h"

#include <string.h>

Status row_map_make(Pool *pool, const Problem *from, RowMap *map) {
    *map = (RowMap){from->block_count, NEW(pool, int64_t, from->block_count + 1), NULL};
    for (int64_t block = 0; map->start && block < from->block_count; block++) {
        map->start[block + 1] = map->start[block] + from->blocks[block].order;
    }
    const int64_t rows = map->start ? map->start[from->block_count] : 0;
    map->places = NEW(pool, Place, rows);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < rows; i++) {
        map->places[i].block = -1;
    }
    return OK;
}

Status row_map_invert(Pool *pool, RowMap map, const Problem *to, RowMap *inverse) {
    TRY(row_map_make(pool, to, inverse));
    for (int32_t block = 0; block < map.block_count; block++) {
        for (int32_t row = 0; row < map.start[block + 1] - map.start[block]; row++) {
            const Place place = *row_map_at(map, block, row);
            if (place.block >= 0) {
                *row_map_at(*inverse, place.block, place.row) = (Place){block, row};
            }
        }
    }
    return OK;
}

void row_map_apply(RowMap map, Entries *entries) {
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        Entry entry = entries->items[i];
        const Place row = *row_map_at(map, entry.block, entry.row);
        const Place column = *row_map_at(map, entry.block, entry.column);
        if (row.block >= 0 && row.block == column.block) {
            entry.block = row.block;
            entry.row = row.row;
            entry.column = column.row;
            entries->items[kept++] = entry;
        }
    }
    entries->count = kept;
}

Status problem_rearrange(Context *context, RowMap map, const BlockSpec *blocks, int64_t block_count,
                         Problem *problem) {
    int64_t capacity = problem->block_count;
    reserve(context, &problem->blocks, &capacity, block_count, sizeof *blocks);
    TRY(agree(context));
    memcpy(problem->blocks, blocks, (size_t)block_count * sizeof *blocks);
    problem->block_count = block_count;
    row_map_apply(map, &problem->entries);
    return problem_settle(context, problem);
}
