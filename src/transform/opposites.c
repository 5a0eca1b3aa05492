#include "transform/opposites.h"

#include "base/hash.h"
#include "base/team.h"

#include <math.h>
#include <stdlib.h>

/* A column's 128-bit hash is a sum over its entries that changes sign with them. */
typedef struct {
    uint64_t hash[2];
    bool negated; /* to make opposite columns equal */
    Place place;
} Column;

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

static int64_t list_scalars(const Presolve *presolve, const int32_t *sizes, const uint64_t *hashes,
                            Column *columns) {
    int64_t count = 0;
    for (int32_t block = 0; block < presolve->user->block_count; block++) {
        const BlockSpec spec = presolve->user->blocks[block];
        for (int32_t row = 0; row < spec.order && spec.kind != CONE_FREE; row++) {
            const int64_t index = presolve->user_start[block] + row;
            const uint64_t *hash = hashes + 2 * index;
            const bool negated = hash[0] > -hash[0];
            if (sizes[index] == 1) {
                columns[count++] = (Column){
                    {negated ? -hash[0] : hash[0], negated ? -hash[1] : hash[1]}, negated, {block, row}};
            }
        }
    }
    return count;
}

Status find_opposites(Presolve *presolve, Pool *scratch, const int32_t *sizes) {
    const Entries *entries = &presolve->user->entries;
    const int64_t rows = presolve->user_start[presolve->user->block_count];
    for (int64_t row = 0; row < rows; row++) {
        presolve->twins[row].block = -1;
    }
    if (presolve->keep_interior) {
        return OK;
    }
    uint64_t *hashes = NEW(scratch, uint64_t, 2 * rows);
    Column *columns = NEW(scratch, Column, rows);
    TRY(agree(scratch->context));
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        const int64_t index = presolve->user_start[entry->block] + entry->row;
        for (int i = 0; i < 2 && sizes[index] == 1; i++) {
            const uint64_t hash = hash_real(hash_integer((uint64_t)i, entry->matrix), fabs(entry->value));
            hashes[2 * index + i] += entry->value > 0 ? hash : -hash;
        }
    }
    team_reduce_as(scratch->context, hashes, 2 * rows, MPI_UINT64_T, MPI_SUM);
    const int64_t count = list_scalars(presolve, sizes, hashes, columns);
    qsort(columns, (size_t)count, sizeof *columns, by_hash);
    for (const Column *column = columns; column + 1 < columns + count; column++) {
        const Column *next = column + 1;
        if (!column->negated && next->negated && column->hash[0] == next->hash[0] &&
            column->hash[1] == next->hash[1]) {
            presolve->twins[presolve->user_start[column->place.block] + column->place.row] = next->place;
            presolve->twins[presolve->user_start[next->place.block] + next->place.row] = column->place;
        }
    }
    return OK;
}
