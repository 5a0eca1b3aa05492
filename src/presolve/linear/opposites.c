#include "presolve/linear/opposites.h"

#include "base/hash.h"

#include <math.h>
#include <stdlib.h>

void hash_column_entry(int64_t key, double value, uint64_t *hash) {
    for (int i = 0; i < 2; i++) {
        const uint64_t term = hash_real(hash_integer((uint64_t)i, key), fabs(value));
        hash[i] += value > 0 ? term : -term;
    }
}

static int by_hash(const void *a, const void *b) {
    const Column *first = a;
    const Column *second = b;
    for (int i = 0; i < 2; i++) {
        if (first->hash[i] != second->hash[i]) {
            return first->hash[i] < second->hash[i] ? -1 : 1;
        }
    }
    if (first->negated != second->negated) {
        return first->negated ? 1 : -1;
    }
    return first->place.block != second->place.block ? first->place.block - second->place.block
                                                     : first->place.row - second->place.row;
}

Status gather_columns(Context *context, RowMap rows, int32_t first_block, const uint64_t *hashes,
                      Delivery *gathered) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Column *columns = NEW(&pool, Column, rows.start[rows.block_count]);
    int *ranks = NEW(&pool, int, rows.start[rows.block_count]);
    TRY(agree(context));
    int64_t count = 0;
    for (int32_t block = 0; block < rows.block_count; block++) {
        for (int32_t row = 0; row < rows.start[block + 1] - rows.start[block]; row++) {
            const uint64_t *hash = hashes + 2 * row_map_index(rows, block, row);
            const bool negated = hash[0] > -hash[0];
            columns[count] = (Column){{negated ? -hash[0] : hash[0], negated ? -hash[1] : hash[1]},
                                      negated,
                                      {first_block + block, row}};
            ranks[count] = (int)(columns[count].hash[0] % (uint64_t)context->size);
            count += hash[0] != 0;
        }
    }
    TRY(route_items(context, columns, count, sizeof *columns, ranks, gathered));
    qsort(gathered->items, (size_t)gathered->count, sizeof *columns, by_hash);
    return OK;
}
