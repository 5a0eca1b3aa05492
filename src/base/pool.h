/* Allocation. A pool frees everything at once, so that a half-built object needs no special care.
 * Every function is local. A failure returns NULL and is recorded in the context: allocate several
 * arrays, then call agree() (or test context->error) before using any of them. */
#ifndef BASE_POOL_H
#define BASE_POOL_H

#include "base/comm/comm.h"

#include <stddef.h>

typedef struct PoolLink PoolLink;

typedef struct {
    Context *context;
    PoolLink *newest;
} Pool;

#define NEW(pool, type, count) ((type *)pool_allocate(pool, count, sizeof(type)))

/* Zeroed, and aligned to a cache line. */
void *pool_allocate(Pool *pool, int64_t count, size_t item_size);

void pool_release(Pool *pool);

/* A zeroed struct whose first member is a Pool that holds the struct itself. */
void *pool_own(Context *context, size_t size);

/* Makes room for `count` items in a malloc'd array that grows. On failure the array is left as it was. */
Status reserve(Context *context, void *array_address, int64_t *capacity, int64_t count, size_t item_size);

#endif
