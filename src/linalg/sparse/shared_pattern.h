/* Gives every rank what one of them has found by analysis. Collective throughout. */
#ifndef LINALG_SPARSE_SHARED_PATTERN_H
#define LINALG_SPARSE_SHARED_PATTERN_H

#include "linalg/sparse/supernodes.h"

/* Returns the holder's array of 8-byte words, or a copy of it. NULL on an error in the context. */
void *share_words(Pool *pool, int holder, const void *array, int64_t count);

/* All but the rows. */
Status share_supernodes(Pool *pool, int holder, SupernodePattern *pattern);

#endif
