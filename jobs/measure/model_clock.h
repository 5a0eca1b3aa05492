/* The time that a rank would read if it had a core of its own, on a modelled network. It advances by the
 * rank's CPU time outside MPI. Each message carries its time of arrival in a second one, and a receiver's
 * clock waits for that. These functions are called inside the MPI calls that intercept.c takes over. */
#ifndef MEASURE_MODEL_CLOCK_H
#define MEASURE_MODEL_CLOCK_H

#include <mpi.h>
#include <stdbool.h>

/* The environment has MODEL_LATENCY in seconds, and MODEL_BANDWIDTH in bytes for each second. */
void model_start(void);

/* Writes the clock, the seconds of work and the bytes sent to the file $MODEL_OUTPUT.RANK. */
void model_finish(void);

/* These bracket an MPI call. The first returns false inside another call, which is then not modelled. */
bool model_enter(void);
void model_leave(void);

/* This marks a call that only looks whether a message has come. */
void model_poll(void);

double bytes_of(int count, MPI_Datatype type);

/* This comes before the send, which is over for the clock once the link is free again if it `blocks`. */
void model_send(double bytes, int peer, int tag, MPI_Comm comm, bool blocks);

/* This follows a blocking receive. */
void model_receive(const MPI_Status *status, MPI_Comm comm);

/* These follow a receive that does not block, and its completion. The second ignores other requests. */
void model_post(MPI_Request request, MPI_Comm comm);
void model_complete(MPI_Request request, const MPI_Status *status);

/* Returns false for a receive whose message has yet to arrive, in fact or by the clock. A rank that
 * has nothing else to do need not wait for its clock. */
bool model_may_complete(MPI_Request request);

typedef enum {
    AMONG_ALL,
    FROM_ROOT,
    TO_ROOT,
} Flow;

/* Collective. This follows a collective call, which passes so many bytes through a rank's link. */
void model_collective(Flow flow, int root, double bytes, MPI_Comm comm);

#endif
