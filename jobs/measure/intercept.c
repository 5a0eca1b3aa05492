/* Preloaded into each rank by jobs/forecast.py. It tells model_clock.h of each MPI call that moves data or
 * waits. Open MPI's Fortran bindings, which MUMPS uses, call the PMPI names, so both names are taken over. */
#include "model_clock.h"

#include <dlfcn.h>
#include <stddef.h>

#pragma GCC visibility push(default)

/* The body may use `call`, which is the library's own function. It runs only for a modelled call. */
#define TAKE_OVER(name, parameters, arguments, ...)                                                          \
    int PMPI_##name parameters {                                                                             \
        static __typeof__(PMPI_##name) *call;                                                                \
        if (!call) {                                                                                         \
            *(void **)&call = dlsym(RTLD_NEXT, "PMPI_" #name);                                               \
        }                                                                                                    \
        int result = MPI_SUCCESS;                                                                            \
        if (model_enter()) {                                                                                 \
            __VA_ARGS__;                                                                                     \
        } else {                                                                                             \
            result = call arguments;                                                                         \
        }                                                                                                    \
        model_leave();                                                                                       \
        return result;                                                                                       \
    }                                                                                                        \
    int MPI_##name parameters {                                                                              \
        return PMPI_##name arguments;                                                                        \
    }

#define AROUND(name, parameters, arguments, before, after)                                                   \
    TAKE_OVER(name, parameters, arguments, before; result = call arguments; after)

/* Such a call takes no time on the clock. */
#define UNTIMED(name, parameters, arguments) AROUND(name, parameters, arguments, , )

#define SEND(name)                                                                                           \
    AROUND(name, (SOURCE, PEER), (FROM, AT_PEER),                                                            \
           model_send(bytes_of(from_count, from_type), AT_PEER, true), )

#define COLLECTIVE(name, parameters, arguments, flow, root, bytes)                                           \
    AROUND(name, parameters, arguments, , model_collective(flow, root, bytes, comm))

/* The model needs the status even where the caller does not. */
#define NEED_STATUS                                                                                          \
    MPI_Status own_status;                                                                                   \
    status = status == MPI_STATUS_IGNORE ? &own_status : status

/* The parameters that come in runs. */
#define SOURCE const void *from, int from_count, MPI_Datatype from_type
#define TARGET void *to, int to_count, MPI_Datatype to_type
#define SOURCES const void *from, const int *from_counts, const int *from_offsets, MPI_Datatype from_type
#define TARGETS void *to, const int *to_counts, const int *to_offsets, MPI_Datatype to_type
#define PEER int peer, int tag, MPI_Comm comm
#define REDUCTION const void *from, void *to, int count, MPI_Datatype type, MPI_Op operation
#define FROM from, from_count, from_type
#define TO to, to_count, to_type
#define FROM_EACH from, from_counts, from_offsets, from_type
#define TO_EACH to, to_counts, to_offsets, to_type
#define AT_PEER peer, tag, comm
#define REDUCE from, to, count, type, operation

static int size_of(MPI_Comm comm) {
    int ranks = 0;
    PMPI_Comm_size(comm, &ranks);
    return ranks;
}

static double bytes_of_each(const int *counts, MPI_Datatype type, MPI_Comm comm) {
    double bytes = 0;
    for (int rank = 0; rank < size_of(comm); rank++) {
        bytes += bytes_of(counts[rank], type);
    }
    return bytes;
}

/* Among many ranks, a long broadcast or reduction is scattered and then gathered. */
static double spread_bytes(int count, MPI_Datatype type, MPI_Comm comm) {
    return 2 * (1 - 1.0 / size_of(comm)) * bytes_of(count, type);
}

/* This is for a call in which each of the other ranks has a part. */
static double bytes_of_others(int count, MPI_Datatype type, MPI_Comm comm) {
    return (size_of(comm) - 1) * bytes_of(count, type);
}

static int wait_for(__typeof__(PMPI_Wait) *call, MPI_Request *request, MPI_Status *status) {
    NEED_STATUS;
    MPI_Request handle = *request;
    const int result = call(request, status);
    model_complete(handle, status);
    return result;
}

/* Requests are waited for in turn, which ends when waiting for all of them would. */
static int wait_for_all(int count, MPI_Request *requests, MPI_Status *statuses) {
    int result = MPI_SUCCESS;
    for (int i = 0; i < count && result == MPI_SUCCESS; i++) {
        result = wait_for(PMPI_Wait, &requests[i],
                          statuses == MPI_STATUSES_IGNORE ? MPI_STATUS_IGNORE : &statuses[i]);
    }
    return result;
}

static int wait_for_any(__typeof__(PMPI_Waitany) *call, int count, MPI_Request *requests, int *index,
                        MPI_Status *status) {
    NEED_STATUS;
    MPI_Request handles[count + 1];
    for (int i = 0; i < count; i++) {
        handles[i] = requests[i];
    }
    const int result = call(count, requests, index, status);
    if (*index != MPI_UNDEFINED) {
        model_complete(handles[*index], status);
    }
    return result;
}

static int test(__typeof__(PMPI_Test) *call, MPI_Request *request, int *done, MPI_Status *status) {
    NEED_STATUS;
    MPI_Request handle = *request;
    model_poll();
    *done = 0;
    const int result = model_may_complete(handle) ? call(request, done, status) : MPI_SUCCESS;
    if (*done) {
        model_complete(handle, status);
    }
    return result;
}

/* clang-format off */
SEND(Send)
SEND(Ssend)
SEND(Rsend)
AROUND(Isend, (SOURCE, PEER, MPI_Request *request), (FROM, AT_PEER, request),
       model_send(bytes_of(from_count, from_type), AT_PEER, false), )
AROUND(Recv, (TARGET, PEER, MPI_Status *status), (TO, AT_PEER, status), NEED_STATUS, model_receive(status, comm))
AROUND(Irecv, (TARGET, PEER, MPI_Request *request), (TO, AT_PEER, request), , model_post(*request, comm))
AROUND(Sendrecv, (SOURCE, int receiver, int sent_tag, TARGET, PEER, MPI_Status *status),
       (FROM, receiver, sent_tag, TO, AT_PEER, status),
       NEED_STATUS; model_send(bytes_of(from_count, from_type), receiver, sent_tag, comm, false),
       model_receive(status, comm))

TAKE_OVER(Wait, (MPI_Request *request, MPI_Status *status), (request, status), result = wait_for(call, request, status))
TAKE_OVER(Waitall, (int count, MPI_Request *requests, MPI_Status *statuses), (count, requests, statuses),
          result = wait_for_all(count, requests, statuses))
TAKE_OVER(Waitany, (int count, MPI_Request *requests, int *index, MPI_Status *status),
          (count, requests, index, status), result = wait_for_any(call, count, requests, index, status))
TAKE_OVER(Test, (MPI_Request *request, int *done, MPI_Status *status), (request, done, status),
          result = test(call, request, done, status))

/* A receive follows a probe, BLACS tests only its sends, and a reduction follows the solver's Ibarrier. */
UNTIMED(Probe, (PEER, MPI_Status *status), (AT_PEER, status))
AROUND(Iprobe, (PEER, int *done, MPI_Status *status), (AT_PEER, done, status), model_poll(), )
UNTIMED(Testall, (int count, MPI_Request *requests, int *done, MPI_Status *statuses), (count, requests, done, statuses))
UNTIMED(Ibarrier, (MPI_Comm comm, MPI_Request *request), (comm, request))

COLLECTIVE(Barrier, (MPI_Comm comm), (comm), AMONG_ALL, 0, 0)
COLLECTIVE(Bcast, (TARGET, int root, MPI_Comm comm), (TO, root, comm), FROM_ROOT, root, spread_bytes(to_count, to_type, comm))
COLLECTIVE(Reduce, (REDUCTION, int root, MPI_Comm comm), (REDUCE, root, comm), TO_ROOT, root, spread_bytes(count, type, comm))
COLLECTIVE(Allreduce, (REDUCTION, MPI_Comm comm), (REDUCE, comm), AMONG_ALL, 0, spread_bytes(count, type, comm))
COLLECTIVE(Scan, (REDUCTION, MPI_Comm comm), (REDUCE, comm), AMONG_ALL, 0, spread_bytes(count, type, comm))
COLLECTIVE(Reduce_scatter,
           (const void *from, void *to, const int *count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm),
           (REDUCE, comm), AMONG_ALL, 0, bytes_of_each(count, type, comm))
COLLECTIVE(Gather, (SOURCE, TARGET, int root, MPI_Comm comm), (FROM, TO, root, comm), TO_ROOT, root,
           from == MPI_IN_PLACE ? bytes_of_others(to_count, to_type, comm) : bytes_of_others(from_count, from_type, comm))
COLLECTIVE(Scatter, (SOURCE, TARGET, int root, MPI_Comm comm), (FROM, TO, root, comm), FROM_ROOT, root,
           to == MPI_IN_PLACE ? bytes_of_others(from_count, from_type, comm) : bytes_of_others(to_count, to_type, comm))
COLLECTIVE(Allgather, (SOURCE, TARGET, MPI_Comm comm), (FROM, TO, comm), AMONG_ALL, 0, bytes_of_others(to_count, to_type, comm))
COLLECTIVE(Allgatherv, (SOURCE, TARGETS, MPI_Comm comm), (FROM, TO_EACH, comm), AMONG_ALL, 0,
           bytes_of_each(to_counts, to_type, comm))
COLLECTIVE(Alltoall, (SOURCE, TARGET, MPI_Comm comm), (FROM, TO, comm), AMONG_ALL, 0, bytes_of_others(to_count, to_type, comm))
COLLECTIVE(Comm_dup, (MPI_Comm comm, MPI_Comm *made), (comm, made), AMONG_ALL, 0, 0)
COLLECTIVE(Comm_split, (MPI_Comm comm, int colour, int key, MPI_Comm *made), (comm, colour, key, made), AMONG_ALL, 0, 0)
COLLECTIVE(Comm_split_type, (MPI_Comm comm, int kind, int key, MPI_Info hints, MPI_Comm *made),
           (comm, kind, key, hints, made), AMONG_ALL, 0, 0)
COLLECTIVE(Comm_create, (MPI_Comm comm, MPI_Group group, MPI_Comm *made), (comm, group, made), AMONG_ALL, 0, 0)
AROUND(Comm_create_group, (MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *made), (comm, group, tag, made), ,
       model_collective(AMONG_ALL, 0, 0, *made))
/* clang-format on */

static int after_start(int result) {
    model_enter();
    model_start();
    model_leave();
    return result;
}

int MPI_Init(int *count, char ***words) {
    return after_start(PMPI_Init(count, words));
}

int MPI_Init_thread(int *count, char ***words, int wanted, int *given) {
    return after_start(PMPI_Init_thread(count, words, wanted, given));
}

int MPI_Finalize(void) {
    model_enter();
    model_finish();
    model_leave();
    return PMPI_Finalize();
}
