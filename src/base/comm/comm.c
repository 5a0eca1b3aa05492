#include "base/comm/comm.h"

#include <string.h>
#include <time.h>

/* MPI counts are ints, so longer data travels in pieces. Tests build with a tiny piece. */
#ifndef COMM_CHUNK_BYTES
#define COMM_CHUNK_BYTES (1 << 26)
#endif

/* An exchange posts the messages of so many partners together. Tests build with one. */
#ifndef COMM_PARTNERS_AT_ONCE
#define COMM_PARTNERS_AT_ONCE 64
#endif

enum {
    SWAP_TAG = 1
};

static int piece_of(size_t bytes, size_t done) {
    return done < bytes ? (int)MIN(bytes - done, (size_t)COMM_CHUNK_BYTES) : 0;
}

static void book_wait(Context *context, double start) {
    context->clock.waited[context->clock.phase] += MPI_Wtime() - start;
}

void comm_reduce_as(Context *context, void *values, int64_t count, MPI_Datatype type, MPI_Op operation) {
    if (context->size == 1) {
        return;
    }
    const double start = MPI_Wtime();
    int item_size = 0;
    MPI_Type_size(type, &item_size);
    const size_t bytes = (size_t)count * (size_t)item_size;
    for (size_t done = 0; done < bytes; done += COMM_CHUNK_BYTES) {
        MPI_Allreduce(MPI_IN_PLACE, (char *)values + done, piece_of(bytes, done) / item_size, type, operation,
                      context->comm);
    }
    book_wait(context, start);
}

void comm_reduce(Context *context, double *values, int64_t count, MPI_Op operation) {
    comm_reduce_as(context, values, count, MPI_DOUBLE, operation);
}

double comm_sum(Context *context, double value) {
    comm_reduce(context, &value, 1, MPI_SUM);
    return value;
}

double comm_min(Context *context, double value) {
    comm_reduce(context, &value, 1, MPI_MIN);
    return value;
}

double comm_max(Context *context, double value) {
    comm_reduce(context, &value, 1, MPI_MAX);
    return value;
}

bool comm_all(Context *context, bool condition) {
    return comm_min(context, condition) != 0;
}

void comm_reduce_flags(Context *context, bool has_set_any, bool *flags, int64_t count) {
    if (!comm_all(context, !has_set_any)) {
        comm_reduce_as(context, flags, count, MPI_C_BOOL, MPI_LOR);
    }
}

/* In a broadcast tree the root sends the data many times over. Scattered and then gathered, no rank sends
 * more than twice its length, whatever the rank count. */
static void broadcast_piece(const Context *context, char *data, int bytes, int root) {
    const int share =
        context->size > 2 && bytes / context->size > COMM_CHUNK_BYTES >> 16 ? bytes / context->size : 0;
    if (share > 0) {
        MPI_Scatter(data, share, MPI_BYTE,
                    context->rank == root ? MPI_IN_PLACE : data + (ptrdiff_t)share * context->rank, share,
                    MPI_BYTE, root, context->comm);
        MPI_Allgather(MPI_IN_PLACE, share, MPI_BYTE, data, share, MPI_BYTE, context->comm);
    }
    const int done = share * context->size;
    MPI_Bcast(data + done, bytes - done, MPI_BYTE, root, context->comm);
}

void comm_broadcast(Context *context, void *data, size_t bytes, int root) {
    const double start = MPI_Wtime();
    for (size_t done = 0; done < bytes; done += COMM_CHUNK_BYTES) {
        broadcast_piece(context, (char *)data + done, piece_of(bytes, done), root);
    }
    book_wait(context, start);
}

int64_t comm_sum_below(Context *context, int64_t value) {
    int64_t including = 0;
    MPI_Scan(&value, &including, 1, MPI_INT64_T, MPI_SUM, context->comm);
    return including - value;
}

void comm_gather_all(Context *context, const void *mine, int bytes, void *all) {
    MPI_Allgather(mine, bytes, MPI_BYTE, all, bytes, MPI_BYTE, context->comm);
}

static MPI_Datatype type_of_row(WordRows rows) {
    MPI_Datatype words = MPI_DATATYPE_NULL;
    MPI_Datatype row = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(rows.length, MPI_UINT64_T, &words);
    MPI_Type_create_resized(words, 0, rows.stride * (MPI_Aint)sizeof(uint64_t), &row);
    MPI_Type_commit(&row);
    MPI_Type_free(&words);
    return row;
}

void comm_share_rows(Context *context, WordRows rows, const int *first, const int *counts) {
    if (context->size == 1) {
        return;
    }
    const double start = MPI_Wtime();
    MPI_Datatype row = type_of_row(rows);
    MPI_Allgatherv(MPI_IN_PLACE, 0, row, rows.at, counts, first, row, context->comm);
    MPI_Type_free(&row);
    book_wait(context, start);
}

void comm_deal_rows(Context *context, WordRows rows, int count, int root) {
    if (context->size == 1) {
        return;
    }
    const double start = MPI_Wtime();
    MPI_Datatype row = type_of_row(rows);
    void *own = (uint64_t *)rows.at + rows.stride * count * context->rank;
    MPI_Scatter(rows.at, count, row, context->rank == root ? MPI_IN_PLACE : own, count, row, root,
                context->comm);
    MPI_Type_free(&row);
    book_wait(context, start);
}

void comm_announce(Context *context, const Parcel *outgoing, Parcel *incoming) {
    const double start = MPI_Wtime();
    MPI_Datatype size = MPI_DATATYPE_NULL;
    MPI_Type_create_resized(MPI_UINT64_T, 0, sizeof(Parcel), &size);
    MPI_Type_commit(&size);
    MPI_Alltoall(&outgoing->bytes, 1, size, &incoming->bytes, 1, size, context->comm);
    MPI_Type_free(&size);
    book_wait(context, start);
}

void parcels_lay_out(int ranks, void *buffer, Parcel *parcels) {
    char *next = buffer;
    for (int rank = 0; rank < ranks; rank++) {
        parcels[rank].data = next;
        next += parcels[rank].bytes;
    }
}

void comm_swap(Context *context, Parcel outgoing, int to, Parcel incoming, int from) {
    if (outgoing.bytes == 0 && incoming.bytes == 0) {
        return;
    }
    const double start = MPI_Wtime();
    for (size_t done = 0; done < MAX(outgoing.bytes, incoming.bytes); done += COMM_CHUNK_BYTES) {
        const int sent = piece_of(outgoing.bytes, done);
        const int received = piece_of(incoming.bytes, done);
        MPI_Sendrecv(sent ? (const char *)outgoing.data + done : NULL, sent, MPI_BYTE,
                     sent ? to : MPI_PROC_NULL, SWAP_TAG, received ? (char *)incoming.data + done : NULL,
                     received, MPI_BYTE, received ? from : MPI_PROC_NULL, SWAP_TAG, context->comm,
                     MPI_STATUS_IGNORE);
    }
    book_wait(context, start);
}

void comm_send_known(Context *context, const void *data, size_t bytes, int to) {
    comm_swap(context, (Parcel){(void *)data, bytes}, to, (Parcel){0}, to);
}

void comm_receive_known(Context *context, void *data, size_t bytes, int from) {
    comm_swap(context, (Parcel){0}, from, (Parcel){data, bytes}, from);
}

void comm_send(Context *context, const void *data, size_t bytes, int to) {
    comm_send_known(context, &bytes, sizeof bytes, to);
    comm_send_known(context, data, bytes, to);
}

size_t comm_receive(Context *context, void *data, int from) {
    size_t bytes = 0;
    comm_receive_known(context, &bytes, sizeof bytes, from);
    comm_receive_known(context, data, bytes, from);
    return bytes;
}

/* A parcel of several pieces gains nothing by travelling beside others. */
static bool is_posted(Parcel parcel) {
    return parcel.bytes > 0 && parcel.bytes <= COMM_CHUNK_BYTES;
}

/* The partners are those that lie from `first` up to `end` ranks ahead of this one, and behind it. */
static void exchange_with(Context *context, int first, int end, const Parcel *outgoing,
                          const Parcel *incoming, ParcelHandler *handler, void *user) {
    const int size = context->size;
    MPI_Request requests[2 * COMM_PARTNERS_AT_ONCE];
    int count = 0;
    for (int step = first; step < end; step++) {
        const int to = (context->rank + step) % size;
        const int from = (context->rank + size - step) % size;
        if (!handler && is_posted(incoming[from])) {
            MPI_Irecv(incoming[from].data, (int)incoming[from].bytes, MPI_BYTE, from, SWAP_TAG, context->comm,
                      &requests[count++]);
        }
        if (is_posted(outgoing[to])) {
            MPI_Isend(outgoing[to].data, (int)outgoing[to].bytes, MPI_BYTE, to, SWAP_TAG, context->comm,
                      &requests[count++]);
        }
    }
    for (int step = first; step < end; step++) {
        const int to = (context->rank + step) % size;
        const int from = (context->rank + size - step) % size;
        comm_swap(context, is_posted(outgoing[to]) ? (Parcel){0} : outgoing[to], to,
                  !handler && is_posted(incoming[from]) ? (Parcel){0} : incoming[from], from);
        if (handler) {
            handler(incoming[from], user);
        }
    }
    const double start = MPI_Wtime();
    MPI_Waitall(count, requests, MPI_STATUSES_IGNORE);
    book_wait(context, start);
}

void comm_exchange(Context *context, const Parcel *outgoing, const Parcel *incoming, ParcelHandler *handler,
                   void *user) {
    const Parcel own = outgoing[context->rank];
    if (handler) {
        handler(own, user);
    } else if (own.bytes > 0) {
        memcpy(incoming[context->rank].data, own.data, own.bytes);
    }
    for (int first = 1; first < context->size; first += COMM_PARTNERS_AT_ONCE) {
        exchange_with(context, first, MIN(context->size, first + COMM_PARTNERS_AT_ONCE), outgoing, incoming,
                      handler, user);
    }
}

void comm_rest(Context *context) {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(context->comm, &request);
    struct timespec nap = {.tv_nsec = 20000};
    int done = 0;
    for (MPI_Test(&request, &done, MPI_STATUS_IGNORE); !done; MPI_Test(&request, &done, MPI_STATUS_IGNORE)) {
        nanosleep(&nap, NULL);
        nap.tv_nsec = MIN(nap.tv_nsec + nap.tv_nsec / 8, 5000000);
    }
}

Status agree(Context *context) {
    const int first = (int)comm_min(context, context->error == OK ? context->size : context->rank);
    if (first < context->size) {
        comm_broadcast(context, &context->error, sizeof context->error, first);
        comm_broadcast(context, context->message, sizeof context->message, first);
    }
    return context->error;
}

bool sees_stop(Context *context) {
    if (context->stop_seen != STOP_ASKED && context->stop && context->stop(context->stop_user)) {
        context->stop_seen = STOP_ASKED;
    } else if (context->stop_seen == STOP_NONE && MPI_Wtime() > context->deadline) {
        context->stop_seen = STOP_DEADLINE;
    }
    return context->stop_seen != STOP_NONE;
}

bool should_stop(Context *context) {
    sees_stop(context);
    context->stop_reason = context->stop_seen = (StopReason)comm_max(context, context->stop_seen);
    return context->stop_reason != STOP_NONE;
}

bool pause_for_stop(Context *context, const char *activity, double fraction_done) {
    log_phase(context, activity, fraction_done);
    return should_stop(context);
}

Context comm_narrow(const Context *whole, int ranks) {
    Context part = *whole;
    if (ranks < whole->size) {
        MPI_Comm_split(whole->comm, whole->rank < ranks ? 0 : MPI_UNDEFINED, whole->rank, &part.comm);
        part.size = ranks;
    }
    return part;
}

Status comm_rejoin(Context *whole, Context part) {
    const bool was_narrower = part.size < whole->size;
    if (was_narrower && part.rank < part.size) {
        MPI_Comm_free(&part.comm);
    }
    part.comm = whole->comm;
    part.size = whole->size;
    *whole = part;
    if (was_narrower) {
        comm_rest(whole);
    }
    return agree(whole);
}

Context comm_split(const Context *whole, int first) {
    Context part = *whole;
    MPI_Comm_split(whole->comm, first, whole->rank, &part.comm);
    MPI_Comm_rank(part.comm, &part.rank);
    MPI_Comm_size(part.comm, &part.size);
    return part;
}

void comm_dissolve(Context *part) {
    MPI_Comm_free(&part->comm);
}
