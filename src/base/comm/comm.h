/* Communication among the ranks of a context, with 64-bit sizes. Collective unless marked local. */
#ifndef BASE_COMM_COMM_H
#define BASE_COMM_COMM_H

#include "base/context.h"

#include <stddef.h>

/* Gives all ranks the error of the lowest rank that has one. */
Status agree(Context *context);

/* True once any rank's stop callback has asked to stop, or the deadline has passed. */
bool should_stop(Context *context);

/* Local. The same for this rank alone, in long work without messages. It makes should_stop() true. */
bool sees_stop(Context *context);

/* A pause in long work: reports progress if the log has been silent, then should_stop(). */
bool pause_for_stop(Context *context, const char *activity, double fraction_done);

/* A barrier that sleeps instead of spinning, for ranks that may wait long. */
void comm_rest(Context *context);

/* A context of the first `ranks` ranks alone. The others get one that they may only rejoin with. */
Context comm_narrow(const Context *whole, int ranks);

/* Takes over the part's error, time and counts. Ranks that were left out sleep here until the others come. */
Status comm_rejoin(Context *whole, Context part);

/* A context of the ranks that give the same `first`. It serves only to communicate. */
Context comm_split(const Context *whole, int first);
void comm_dissolve(Context *part);

double comm_sum(Context *context, double value);
double comm_min(Context *context, double value);
double comm_max(Context *context, double value);
bool comm_all(Context *context, bool condition);

/* The reduction is in place, and every rank gets the result. */
void comm_reduce(Context *context, double *values, int64_t count, MPI_Op operation);
void comm_reduce_as(Context *context, void *values, int64_t count, MPI_Datatype type, MPI_Op operation);

/* A flag is set if any rank has set it. That costs little if no rank says that it has set any. */
void comm_reduce_flags(Context *context, bool has_set_any, bool *flags, int64_t count);

void comm_broadcast(Context *context, void *data, size_t bytes, int root);

/* The sum of `value` over the ranks below this one. */
int64_t comm_sum_below(Context *context, int64_t value);

/* Gives every rank the `bytes` at `mine` of each rank, in rank order. */
void comm_gather_all(Context *context, const void *mine, int bytes, void *all);

/* An array of rows of eight-byte words. */
typedef struct {
    void *at;
    int length;
    int64_t stride;
} WordRows;

/* Rank r has counts[r] of the rows, from first[r] on. This gives every rank all of them. */
void comm_share_rows(Context *context, WordRows rows, const int *first, const int *counts);

/* The root has all the rows. This gives rank r `count` of them, from r times that on. */
void comm_deal_rows(Context *context, WordRows rows, int count, int root);

/* Local, with the partner. The receiver must have room, and learns how many bytes came. */
void comm_send(Context *context, const void *data, size_t bytes, int to);
size_t comm_receive(Context *context, void *data, int from);

/* The same where both know the size. */
void comm_send_known(Context *context, const void *data, size_t bytes, int to);
void comm_receive_known(Context *context, void *data, size_t bytes, int from);

typedef struct {
    void *data;
    uint64_t bytes;
} Parcel;

/* Local, with the partners. Sends to one rank while receiving from another; a size may be 0. */
void comm_swap(Context *context, Parcel outgoing, int to, Parcel incoming, int from);

/* Sets the size of incoming[r] to that of rank r's outgoing[this rank]. */
void comm_announce(Context *context, const Parcel *outgoing, Parcel *incoming);

/* Local. Places one parcel for each rank in a buffer, end to end. */
void parcels_lay_out(int ranks, void *buffer, Parcel *parcels);

typedef void ParcelHandler(Parcel arrived, void *user);

/* Sends outgoing[r] to each rank r, and receives incoming[r] from it, whose size must be known. The parcels
 * travel together, and empty ones cost nothing. A handler gets each in a fixed order, this rank's own first,
 * and they may then share one buffer. */
void comm_exchange(Context *context, const Parcel *outgoing, const Parcel *incoming, ParcelHandler *handler,
                   void *user);

#endif
