#include "base/comm/scatter.h"

#include <string.h>

enum {
    ITEM = 8
};

/* Gives the parcels of both sides this many bytes for each item, where they had `before`. */
static void resize_items(const Scatter *scatter, uint64_t before, uint64_t bytes) {
    for (int rank = 0; before != bytes && rank < scatter->context->size; rank++) {
        scatter->ghosts[rank].bytes = scatter->ghosts[rank].bytes / before * bytes;
        scatter->served[rank].bytes = scatter->served[rank].bytes / before * bytes;
    }
}

Status scatter_create(Pool *pool, int64_t count, const int *ranks, const int32_t *places, Scatter *scatter) {
    Context *context = pool->context;
    *scatter =
        (Scatter){context, NEW(pool, Parcel, context->size), .served = NEW(pool, Parcel, context->size)};
    TRY(agree(context));
    for (int64_t i = 0; i < count; i++) {
        scatter->ghosts[ranks[i]].bytes += sizeof *places;
    }
    comm_announce(context, scatter->ghosts, scatter->served);
    for (int rank = 0; rank < context->size; rank++) {
        scatter->served_count += (int64_t)(scatter->served[rank].bytes / sizeof *places);
    }
    scatter->places = NEW(pool, int32_t, scatter->served_count);
    scatter->buffer = pool_allocate(pool, scatter->served_count, ITEM);
    TRY(agree(context));
    parcels_lay_out(context->size, (int32_t *)places, scatter->ghosts);
    parcels_lay_out(context->size, scatter->places, scatter->served);
    comm_exchange(context, scatter->ghosts, scatter->served, NULL, NULL);
    resize_items(scatter, sizeof *places, ITEM);
    return OK;
}

static inline void fetch(const Scatter *scatter, size_t bytes, const char *originals, void *ghosts,
                         char *buffer) {
    for (int64_t k = 0; k < scatter->served_count; k++) {
        memcpy(buffer + (size_t)k * bytes, originals + (size_t)scatter->places[k] * bytes, bytes);
    }
    resize_items(scatter, ITEM, bytes);
    parcels_lay_out(scatter->context->size, buffer, scatter->served);
    parcels_lay_out(scatter->context->size, ghosts, scatter->ghosts);
    comm_exchange(scatter->context, scatter->served, scatter->ghosts, NULL, NULL);
    resize_items(scatter, bytes, ITEM);
}

void scatter_fetch(const Scatter *scatter, const void *originals, void *ghosts) {
    fetch(scatter, ITEM, originals, ghosts, scatter->buffer);
}

void scatter_fetch_rows(const Scatter *scatter, int width, const double *originals, double *ghosts,
                        double *buffer) {
    fetch(scatter, (size_t)width * ITEM, (const char *)originals, ghosts, (char *)buffer);
}

typedef union {
    double real;
    uint64_t bits;
} Item;

static inline Item combined(Combine how, Item old, Item arrived) {
    switch (how) {
    case COMBINE_SUM:
        return (Item){.real = old.real + arrived.real};
    case COMBINE_MIN:
        return arrived.real < old.real ? arrived : old;
    case COMBINE_MAX:
        return arrived.real > old.real ? arrived : old;
    case COMBINE_SUM_OF_BITS:
        return (Item){.bits = old.bits + arrived.bits};
    case COMBINE_OR:
        return (Item){.bits = old.bits | arrived.bits};
    default:
        return arrived;
    }
}

void scatter_reduce(const Scatter *scatter, Combine how, const void *ghosts, void *originals) {
    parcels_lay_out(scatter->context->size, (void *)ghosts, scatter->ghosts);
    parcels_lay_out(scatter->context->size, scatter->buffer, scatter->served);
    comm_exchange(scatter->context, scatter->ghosts, scatter->served, NULL, NULL);
    for (int64_t k = 0; k < scatter->served_count; k++) {
        char *original = (char *)originals + (int64_t)scatter->places[k] * ITEM;
        Item old;
        Item arrived;
        memcpy(&old, original, ITEM);
        memcpy(&arrived, (const char *)scatter->buffer + k * ITEM, ITEM);
        old = combined(how, old, arrived);
        memcpy(original, &old, ITEM);
    }
}
