#include "base/comm/route.h"

#include "base/pool.h"

#include <stdlib.h>
#include <string.h>

Status route_items(Context *context, const void *items, int64_t count, size_t size, const int *ranks,
                   Delivery *received) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Parcel *outgoing = NEW(&pool, Parcel, context->size);
    Parcel *incoming = NEW(&pool, Parcel, context->size);
    size_t *packed = NEW(&pool, size_t, context->size);
    void *buffer = pool_allocate(&pool, count, size);
    TRY(agree(context));
    for (int64_t i = 0; i < count; i++) {
        outgoing[ranks[i]].bytes += size;
    }
    parcels_lay_out(context->size, buffer, outgoing);
    for (int64_t first = 0, end = 0; first < count; first = end) {
        const int rank = ranks[first];
        while (end < count && ranks[end] == rank) {
            end++;
        }
        memcpy((char *)outgoing[rank].data + packed[rank], (const char *)items + (size_t)first * size,
               (size_t)(end - first) * size);
        packed[rank] += (size_t)(end - first) * size;
    }
    comm_announce(context, outgoing, incoming);
    int64_t arriving = 0;
    for (int rank = 0; rank < context->size; rank++) {
        arriving += (int64_t)(incoming[rank].bytes / size);
    }
    received->count = 0;
    reserve(context, &received->items, &received->capacity, arriving + 1, size);
    TRY(agree(context));
    received->count = arriving;
    parcels_lay_out(context->size, received->items, incoming);
    comm_exchange(context, outgoing, incoming, NULL, NULL);
    return OK;
}

void delivery_free(Delivery *delivery) {
    free(delivery->items);
    *delivery = (Delivery){0};
}
