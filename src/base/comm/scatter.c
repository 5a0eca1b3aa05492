#include "base/comm/scatter.h"

#include <string.h>

enum {
    ITEM = 8
};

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
    for (int rank = 0; rank < context->size; rank++) {
        scatter->ghosts[rank].bytes *= ITEM / sizeof *places;
        scatter->served[rank].bytes *= ITEM / sizeof *places;
    }
    parcels_lay_out(context->size, scatter->buffer, scatter->served);
    return OK;
}

void scatter_fetch(const Scatter *scatter, const void *originals, void *ghosts) {
    for (int64_t k = 0; k < scatter->served_count; k++) {
        memcpy((char *)scatter->buffer + k * ITEM,
               (const char *)originals + (int64_t)scatter->places[k] * ITEM, ITEM);
    }
    parcels_lay_out(scatter->context->size, ghosts, scatter->ghosts);
    comm_exchange(scatter->context, scatter->served, scatter->ghosts, NULL, NULL);
}

void scatter_fetch_rows(const Scatter *scatter, int width, const double *originals, double *ghosts,
                        double *buffer) {
    const int size = scatter->context->size;
    const int rank = scatter->context->rank;
    for (int64_t k = 0; k < scatter->served_count; k++) {
        memcpy(buffer + k * width, originals + (int64_t)scatter->places[k] * width, (size_t)width * ITEM);
    }
    parcels_lay_out(size, ghosts, scatter->ghosts);
    for (int step = 0; step < size; step++) {
        const Parcel out = scatter->served[(rank + step) % size];
        const Parcel in = scatter->ghosts[(rank + size - step) % size];
        const Parcel outgoing = {buffer + ((double *)out.data - (double *)scatter->buffer) * width,
                                 out.bytes * (uint64_t)width};
        const Parcel incoming = {ghosts + ((double *)in.data - ghosts) * width, in.bytes * (uint64_t)width};
        comm_swap(scatter->context, outgoing, (rank + step) % size, incoming, (rank + size - step) % size);
    }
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
