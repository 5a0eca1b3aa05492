#include "base/comm/range.h"

#include "base/pool.h"

#include <string.h>

int slab_ranks(int64_t total, int ranks) {
    return (int)MAX(1, MIN(ranks, (total + LEAST_SLAB - 1) / LEAST_SLAB));
}

Slab slab_of(const Context *context, int64_t total) {
    const int ranks = slab_ranks(total, context->size);
    const int64_t width = MAX(1, (total + ranks - 1) / ranks);
    const int64_t first = MIN(total, width * context->rank);
    return (Slab){total, width, first, MIN(width, total - first)};
}

void slab_gather(Context *context, Slab slab, const void *own, size_t item_size, void *whole) {
    if (slab.total == 0) {
        return;
    }
    memset(whole, 0, (size_t)slab.total * item_size);
    memcpy((char *)whole + (size_t)slab.first * item_size, own, (size_t)slab.count * item_size);
    team_reduce_as(context, whole, slab.total * (int64_t)item_size, MPI_BYTE, MPI_BOR);
}

Status slab_take(Context *context, Slab slab, const double *whole, double **own) {
    int64_t capacity = 0;
    if (reserve(context, own, &capacity, slab.count + 1, sizeof **own) == OK) {
        memcpy(*own, whole + slab.first, (size_t)slab.count * sizeof **own);
    }
    return agree(context);
}

Status slab_collect(Context *context, Slab slab, const double *stretch, int64_t count, double *own) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Parcel *outgoing = NEW(&pool, Parcel, context->size);
    Parcel *incoming = NEW(&pool, Parcel, context->size);
    TRY(agree(context));
    const int64_t first = team_sum_below(context, count);
    for (int64_t next = first, end = 0; next < first + count; next = end) {
        const int64_t rank = next / slab.width;
        end = MIN(first + count, (rank + 1) * slab.width);
        outgoing[rank] = (Parcel){(double *)stretch + (next - first), (size_t)(end - next) * sizeof *stretch};
    }
    team_announce(context, outgoing, incoming);
    parcels_lay_out(context->size, own, incoming);
    team_exchange(context, outgoing, incoming, NULL, NULL);
    return OK;
}
