#include "schur/assembly/dense_target.h"

#include "base/array.h"
#include "base/comm/comm.h"

#include <string.h>

/* A run is a header, as large as a double, and then its values. */
enum {
    LENGTH_BITS = 12,
    LONGEST_RUN = (1 << LENGTH_BITS) - 1,
};

int64_t dense_target_capacity(int order) {
    return MIN((int64_t)order * order, MAX(1 << 20, 8 * (int64_t)order));
}

static bool is_whole_here(const Layout *layout, int column) {
    return layout->down.places == 1 && cycle_owner(layout->across, column) == layout->across.place;
}

static bool admit(AssemblyTarget *target, int column) {
    DenseTarget *dense = (DenseTarget *)target;
    const int length = dense->matrix->order - column;
    if (is_whole_here(&dense->matrix->layout, column)) {
        return true;
    }
    if (dense->used + length > dense->capacity) {
        return false;
    }
    dense->staged[column] = (Staged){dense->used - column, dense->matrix->order, 0};
    dense->admitted[dense->admitted_count++] = column;
    dense->used += length;
    return true;
}

static void add(AssemblyTarget *target, Contribution part) {
    DenseTarget *dense = (DenseTarget *)target;
    const Layout *layout = &dense->matrix->layout;
    if (is_whole_here(layout, part.column)) {
        factor_add(dense->matrix, cycle_local(layout->across, part.column), part.rows, part.values,
                   part.stride, part.count, part.weight);
        return;
    }
    Staged *staged = &dense->staged[part.column];
    for (int64_t i = 0; i < part.count; i++) {
        dense->buffer[staged->base + part.rows[i]] += part.weight * part.values[i * part.stride];
    }
    staged->low = MIN(staged->low, part.rows[0]);
    staged->high = MAX(staged->high, part.rows[part.count - 1] + 1);
}

/* Moves the nonzeros of rows first..end-1, which lie in one tile, into runs. `offset` is the first's place
 * in the receiver's array. */
static double *pack_tile(double *values, int count, int64_t offset, double *out) {
    for (int first = 0, end = 0; first < count; first = end) {
        end = first + 1;
        if (values[first] != 0) {
            while (end < count && values[end] != 0 && end - first < LONGEST_RUN) {
                end++;
            }
            const int64_t header = (offset + first) << LENGTH_BITS | (end - first);
            memcpy(out, &header, sizeof header);
            array_copy(end - first, values + first, out + 1);
            out += 1 + end - first;
        }
    }
    array_zero(count, values);
    return out;
}

static double *pack_for(DenseTarget *dense, int rank, double *out) {
    const Layout *own = &dense->matrix->layout;
    const int tile = own->down.tile;
    const Cycle down = {tile, own->down.places, rank % own->down.places};
    const int64_t stride = MAX(1, cycle_count(down, dense->matrix->order));
    for (int k = 0; k < dense->admitted_count; k++) {
        const int column = dense->admitted[k];
        const Staged staged = dense->staged[column];
        if (cycle_owner(own->across, column) != rank / down.places) {
            continue;
        }
        const int end = cycle_count(down, staged.high);
        for (int row = cycle_count(down, staged.low), count = 0; row < end; row += count) {
            count = MIN(tile - row % tile, end - row);
            out = pack_tile(dense->buffer + (staged.base + cycle_global(down, row)), count,
                            row + stride * cycle_local(own->across, column), out);
        }
    }
    return out;
}

static void unpack(Parcel runs, void *matrix) {
    const double *end = (const double *)runs.data + runs.bytes / sizeof(double);
    for (const double *run = runs.data; run < end;) {
        int64_t header = 0;
        memcpy(&header, run, sizeof header);
        const int count = (int)(header & LONGEST_RUN);
        factor_add_run(matrix, header >> LENGTH_BITS, run + 1, count);
        run += 1 + count;
    }
}

/* Parcels arrive in a fixed order, so the sums round the same way in every run. */
static void flush(AssemblyTarget *target) {
    DenseTarget *dense = (DenseTarget *)target;
    Context *context = dense->matrix->context;
    double *next = dense->outgoing;
    for (int rank = 0; rank < context->size; rank++) {
        double *end = pack_for(dense, rank, next);
        dense->sent[rank] = (Parcel){next, (size_t)(end - next) * sizeof *next};
        next = end;
    }
    dense->admitted_count = 0;
    dense->used = 0;
    comm_announce(context, dense->sent, dense->received);
    for (int rank = 0; rank < context->size; rank++) {
        dense->received[rank].data = dense->incoming;
    }
    comm_exchange(context, dense->sent, dense->received, unpack, dense->matrix);
}

DenseTarget dense_target_make(Pool *pool, Factor *matrix) {
    const int64_t capacity = dense_target_capacity(matrix->order);
    return (DenseTarget){
        .target = {add, admit, flush},
        .matrix = matrix,
        .staged = NEW(pool, Staged, matrix->order),
        .admitted = NEW(pool, int, matrix->order),
        .capacity = capacity,
        .buffer = NEW(pool, double, capacity),
        .outgoing = NEW(pool, double, 2 * capacity), /* At worst each value has a header. */
        .incoming = NEW(pool, double, 2 * capacity),
        .sent = NEW(pool, Parcel, pool->context->size),
        .received = NEW(pool, Parcel, pool->context->size),
    };
}
