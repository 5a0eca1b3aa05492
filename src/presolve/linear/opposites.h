/* Finds scalars whose columns are opposite, on whichever ranks they are. */
#ifndef PRESOLVE_LINEAR_OPPOSITES_H
#define PRESOLVE_LINEAR_OPPOSITES_H

#include "base/comm/route.h"
#include "model/row_map.h"

/* A column's 128-bit hash is a sum over its entries that changes sign with them. */
typedef struct {
    uint64_t hash[2];
    bool negated; /* That makes opposite columns equal. */
    Place place;
} Column;

/* Local. Adds an entry to the two words of a hash. */
void hash_column_entry(int64_t key, double value, uint64_t *hash);

/* Collective. `rows` are those of this rank's blocks from `first_block` on, and each has a hash, which is 0
 * to leave it out. Equal and opposite columns meet on one rank, next to each other, with the negated last. */
Status gather_columns(Context *context, RowMap rows, int32_t first_block, const uint64_t *hashes,
                      Delivery *gathered);

static inline bool share_hash(const Column *first, const Column *second) {
    return first->hash[0] == second->hash[0] && first->hash[1] == second->hash[1];
}

static inline bool are_opposite(const Column *column, const Column *later) {
    return !column->negated && later->negated && share_hash(column, later);
}

#endif
