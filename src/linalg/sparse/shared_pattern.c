#include "linalg/sparse/shared_pattern.h"

void *share_words(Pool *pool, int holder, const void *array, int64_t count) {
    void *words = pool->context->rank == holder ? (void *)array : NEW(pool, int64_t, count);
    if (agree(pool->context) != OK) {
        return NULL;
    }
    comm_broadcast(pool->context, words, (size_t)count * sizeof(int64_t), holder);
    return words;
}

Status share_supernodes(Pool *pool, int holder, SupernodePattern *pattern) {
    comm_broadcast(pool->context, &pattern->count, sizeof pattern->count, holder);
    pattern->first_column = share_words(pool, holder, pattern->first_column, pattern->count + 1);
    pattern->first_row = share_words(pool, holder, pattern->first_row, pattern->count + 1);
    pattern->first_value = share_words(pool, holder, pattern->first_value, pattern->count + 1);
    return pool->context->error;
}
