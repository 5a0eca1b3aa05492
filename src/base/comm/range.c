#include "base/comm/range.h"

#include "base/pool.h"

#include <string.h>

int range_ranks(int64_t total, int ranks) {
    return (int)MAX(1, MIN(ranks, (total + LEAST_RANGE - 1) / LEAST_RANGE));
}

Range range_of(const Context *context, int64_t total) {
    const int ranks = range_ranks(total, context->size);
    const int64_t width = MAX(1, (total + ranks - 1) / ranks);
    const int64_t first = MIN(total, width * context->rank);
    return (Range){total, width, first, MIN(width, total - first)};
}

void range_gather(Context *context, Range range, const void *own, size_t item_size, void *whole) {
    if (range.total == 0) {
        return;
    }
    memset(whole, 0, (size_t)range.total * item_size);
    memcpy((char *)whole + (size_t)range.first * item_size, own, (size_t)range.count * item_size);
    comm_reduce_as(context, whole, range.total * (int64_t)item_size, MPI_BYTE, MPI_BOR);
}

Status range_take(Context *context, Range range, const double *whole, double **own) {
    int64_t capacity = 0;
    if (reserve(context, own, &capacity, range.count + 1, sizeof **own) == OK) {
        memcpy(*own, whole + range.first, (size_t)range.count * sizeof **own);
    }
    return agree(context);
}

Status range_collect(Context *context, Range range, const double *stretch, int64_t count, double *own) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Parcel *outgoing = NEW(&pool, Parcel, context->size);
    Parcel *incoming = NEW(&pool, Parcel, context->size);
    TRY(agree(context));
    const int64_t first = comm_sum_below(context, count);
    for (int64_t next = first, end = 0; next < first + count; next = end) {
        const int64_t rank = next / range.width;
        end = MIN(first + count, (rank + 1) * range.width);
        outgoing[rank] = (Parcel){(double *)stretch + (next - first), (size_t)(end - next) * sizeof *stretch};
    }
    comm_announce(context, outgoing, incoming);
    parcels_lay_out(context->size, own, incoming);
    comm_exchange(context, outgoing, incoming, NULL, NULL);
    return OK;
}
