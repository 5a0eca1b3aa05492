#include "base/pool.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
    CACHE_LINE = 64,
    PAGE = 4096,
    HUGE_PAGE_WORTHWHILE = 4 << 20,
};

struct PoolLink {
    PoolLink *older;
};

static bool too_large(int64_t count, size_t item_size) {
    return count < 0 || (uint64_t)count > SIZE_MAX / 4 / item_size;
}

static Status out_of_memory(Context *context, int64_t count, size_t item_size) {
    return fail(context, ERROR_MEMORY, "out of memory: rank %d cannot allocate %.3g MB", context->rank,
                (double)count * (double)item_size / 1e6);
}

static char *align_up(char *address, size_t alignment) {
    return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

void *pool_allocate(Pool *pool, int64_t count, size_t item_size) {
    const size_t bytes = (size_t)count * item_size;
    PoolLink *link = too_large(count, item_size) ? NULL : calloc(1, sizeof *link + CACHE_LINE + bytes);
    if (!link) {
        out_of_memory(pool->context, count, item_size);
        return NULL;
    }
    link->older = pool->newest;
    pool->newest = link;
    char *items = align_up((char *)(link + 1), CACHE_LINE);
#ifdef MADV_HUGEPAGE
    if (bytes >= HUGE_PAGE_WORTHWHILE) { /* fewer page faults and TLB misses; only a hint */
        madvise(align_up(items, PAGE), bytes - PAGE, MADV_HUGEPAGE);
    }
#endif
    return items;
}

void pool_release(Pool *pool) {
    PoolLink *link = pool->newest;
    pool->newest = NULL; /* first, as the pool may be inside one of its own allocations */
    while (link) {
        PoolLink *older = link->older;
        free(link);
        link = older;
    }
}

void *pool_own(Context *context, size_t size) {
    Pool pool = {.context = context};
    Pool *owner = pool_allocate(&pool, 1, size);
    if (owner) {
        *owner = pool;
    }
    return owner;
}

Status reserve(Context *context, void *array_address, int64_t *capacity, int64_t count, size_t item_size) {
    if (count <= *capacity) {
        return OK;
    }
    const int64_t wanted = MAX(count, *capacity + *capacity / 2 + 16);
    void *array = NULL;
    memcpy(&array, array_address, sizeof array);
    array = too_large(wanted, item_size) ? NULL : realloc(array, (size_t)wanted * item_size);
    if (!array) {
        return out_of_memory(context, wanted, item_size);
    }
    memcpy(array_address, &array, sizeof array);
    *capacity = wanted;
    return OK;
}
