#include "base/comm/scatter.h"

#include <string.h>

enum {
    ITEM = 8
};

Status link_create(Pool *pool, int64_t count, const int *ranks, const int32_t *places, Link *link) {
    Context *context = pool->context;
    *link = (Link){context, NEW(pool, Parcel, context->size), .served = NEW(pool, Parcel, context->size)};
    TRY(agree(context));
    for (int64_t i = 0; i < count; i++) {
        link->copies[ranks[i]].bytes += sizeof *places;
    }
    team_announce(context, link->copies, link->served);
    for (int rank = 0; rank < context->size; rank++) {
        link->served_count += (int64_t)(link->served[rank].bytes / sizeof *places);
    }
    link->places = NEW(pool, int32_t, link->served_count);
    link->buffer = pool_allocate(pool, link->served_count, ITEM);
    TRY(agree(context));
    parcels_lay_out(context->size, (int32_t *)places, link->copies);
    parcels_lay_out(context->size, link->places, link->served);
    team_exchange(context, link->copies, link->served, NULL, NULL);
    for (int rank = 0; rank < context->size; rank++) {
        link->copies[rank].bytes *= ITEM / sizeof *places;
        link->served[rank].bytes *= ITEM / sizeof *places;
    }
    parcels_lay_out(context->size, link->buffer, link->served);
    return OK;
}

void link_fetch(const Link *link, const void *originals, void *copies) {
    for (int64_t k = 0; k < link->served_count; k++) {
        memcpy((char *)link->buffer + k * ITEM, (const char *)originals + (int64_t)link->places[k] * ITEM,
               ITEM);
    }
    parcels_lay_out(link->context->size, copies, link->copies);
    team_exchange(link->context, link->served, link->copies, NULL, NULL);
}

void link_fetch_rows(const Link *link, int width, const double *originals, double *copies, double *buffer) {
    const int size = link->context->size;
    const int rank = link->context->rank;
    for (int64_t k = 0; k < link->served_count; k++) {
        memcpy(buffer + k * width, originals + (int64_t)link->places[k] * width, (size_t)width * ITEM);
    }
    parcels_lay_out(size, copies, link->copies);
    for (int step = 0; step < size; step++) {
        const Parcel out = link->served[(rank + step) % size];
        const Parcel in = link->copies[(rank + size - step) % size];
        const Parcel outgoing = {buffer + ((double *)out.data - (double *)link->buffer) * width,
                                 out.bytes * (uint64_t)width};
        const Parcel incoming = {copies + ((double *)in.data - copies) * width, in.bytes * (uint64_t)width};
        team_swap(link->context, outgoing, (rank + step) % size, incoming, (rank + size - step) % size);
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

void link_push(const Link *link, Combine how, const void *copies, void *originals) {
    parcels_lay_out(link->context->size, (void *)copies, link->copies);
    team_exchange(link->context, link->copies, link->served, NULL, NULL);
    for (int64_t k = 0; k < link->served_count; k++) {
        char *original = (char *)originals + (int64_t)link->places[k] * ITEM;
        Item old;
        Item arrived;
        memcpy(&old, original, ITEM);
        memcpy(&arrived, (const char *)link->buffer + k * ITEM, ITEM);
        old = combined(how, old, arrived);
        memcpy(original, &old, ITEM);
    }
}
