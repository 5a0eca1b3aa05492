/* Preloaded into each rank by oversubscribed.py. It records the rank's CPU time outside MPI in each stretch
 * between two reductions over all ranks, and writes these as doubles to $STRETCHES.RANK.
 *
 * Open MPI's Fortran bindings, which MUMPS uses, call the PMPI names, so both names are taken over. */
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#pragma GCC visibility push(default)

/* In seconds: what a network would add to a call. */
static const double POLL = 0;
static const double MESSAGE = 2e-6;
static const double COLLECTIVE = 1e-5;

static FILE *record;
static double stretch;
static double resumed_at;
static int nesting;

static double thread_seconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void enter_mpi(double latency) {
    if (nesting++ == 0) {
        stretch += latency + thread_seconds() - resumed_at;
    }
}

static void leave_mpi(void) {
    if (--nesting == 0) {
        resumed_at = thread_seconds();
    }
}

static void start_record(void) {
    char path[4096];
    int rank = 0;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(path, sizeof path, "%s.%d", getenv("STRETCHES"), rank);
    record = fopen(path, "wb");
    stretch = 0;
}

static void end_stretch_if_all(MPI_Comm comm) {
    int members = 0;
    int ranks = 0;
    PMPI_Comm_size(comm, &members);
    PMPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (record && nesting == 1 && members == ranks) {
        fwrite(&stretch, sizeof stretch, 1, record);
        stretch = 0;
    }
}

#define TAKE_OVER(name, latency, afterwards, parameters, arguments)                                          \
    int PMPI_##name parameters {                                                                             \
        static __typeof__(PMPI_##name) *original;                                                            \
        if (!original) {                                                                                     \
            *(void **)&original = dlsym(RTLD_NEXT, "PMPI_" #name);                                           \
        }                                                                                                    \
        enter_mpi(latency);                                                                                  \
        const int result = original arguments;                                                               \
        afterwards;                                                                                          \
        leave_mpi();                                                                                         \
        return result;                                                                                       \
    }                                                                                                        \
    int MPI_##name parameters {                                                                              \
        return PMPI_##name arguments;                                                                        \
    }

#define TIME(name, latency, parameters, arguments) TAKE_OVER(name, latency, (void)0, parameters, arguments)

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

/* clang-format off */
TAKE_OVER(Init, POLL, start_record(), (int *count, char ***words), (count, words))
TAKE_OVER(Init_thread, POLL, start_record(), (int *count, char ***words, int wanted, int *given),
          (count, words, wanted, given))
TAKE_OVER(Allreduce, COLLECTIVE, end_stretch_if_all(comm), (REDUCTION, MPI_Comm comm), (REDUCE, comm))

TIME(Send, MESSAGE, (SOURCE, PEER), (FROM, AT_PEER))
TIME(Ssend, MESSAGE, (SOURCE, PEER), (FROM, AT_PEER))
TIME(Rsend, MESSAGE, (SOURCE, PEER), (FROM, AT_PEER))
TIME(Isend, MESSAGE, (SOURCE, PEER, MPI_Request *request), (FROM, AT_PEER, request))
TIME(Recv, MESSAGE, (TARGET, PEER, MPI_Status *status), (TO, AT_PEER, status))
TIME(Irecv, MESSAGE, (TARGET, PEER, MPI_Request *request), (TO, AT_PEER, request))
TIME(Sendrecv, MESSAGE, (SOURCE, int receiver, int sent_tag, TARGET, PEER, MPI_Status *status),
     (FROM, receiver, sent_tag, TO, AT_PEER, status))

TIME(Probe, POLL, (PEER, MPI_Status *status), (AT_PEER, status))
TIME(Iprobe, POLL, (PEER, int *done, MPI_Status *status), (AT_PEER, done, status))
TIME(Wait, POLL, (MPI_Request *request, MPI_Status *status), (request, status))
TIME(Waitall, POLL, (int count, MPI_Request *requests, MPI_Status *statuses), (count, requests, statuses))
TIME(Waitany, POLL, (int count, MPI_Request *requests, int *index, MPI_Status *status),
     (count, requests, index, status))
TIME(Test, POLL, (MPI_Request *request, int *done, MPI_Status *status), (request, done, status))
TIME(Testall, POLL, (int count, MPI_Request *requests, int *done, MPI_Status *statuses),
     (count, requests, done, statuses))

TIME(Barrier, COLLECTIVE, (MPI_Comm comm), (comm))
TIME(Bcast, COLLECTIVE, (TARGET, int root, MPI_Comm comm), (TO, root, comm))
TIME(Ibcast, COLLECTIVE, (TARGET, int root, MPI_Comm comm, MPI_Request *request), (TO, root, comm, request))
TIME(Reduce, COLLECTIVE, (REDUCTION, int root, MPI_Comm comm), (REDUCE, root, comm))
TIME(Scan, COLLECTIVE, (REDUCTION, MPI_Comm comm), (REDUCE, comm))
TIME(Reduce_scatter, COLLECTIVE,
     (const void *from, void *to, const int *count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm),
     (REDUCE, comm))
TIME(Gather, COLLECTIVE, (SOURCE, TARGET, int root, MPI_Comm comm), (FROM, TO, root, comm))
TIME(Gatherv, COLLECTIVE, (SOURCE, TARGETS, int root, MPI_Comm comm), (FROM, TO_EACH, root, comm))
TIME(Scatter, COLLECTIVE, (SOURCE, TARGET, int root, MPI_Comm comm), (FROM, TO, root, comm))
TIME(Allgather, COLLECTIVE, (SOURCE, TARGET, MPI_Comm comm), (FROM, TO, comm))
TIME(Allgatherv, COLLECTIVE, (SOURCE, TARGETS, MPI_Comm comm), (FROM, TO_EACH, comm))
TIME(Alltoall, COLLECTIVE, (SOURCE, TARGET, MPI_Comm comm), (FROM, TO, comm))
TIME(Alltoallv, COLLECTIVE, (SOURCES, TARGETS, MPI_Comm comm), (FROM_EACH, TO_EACH, comm))
TIME(Comm_dup, COLLECTIVE, (MPI_Comm comm, MPI_Comm *made), (comm, made))
TIME(Comm_split, COLLECTIVE, (MPI_Comm comm, int colour, int key, MPI_Comm *made), (comm, colour, key, made))
TIME(Comm_split_type, COLLECTIVE, (MPI_Comm comm, int kind, int key, MPI_Info hints, MPI_Comm *made),
     (comm, kind, key, hints, made))
TIME(Comm_create, COLLECTIVE, (MPI_Comm comm, MPI_Group group, MPI_Comm *made), (comm, group, made))
TIME(Comm_create_group, COLLECTIVE, (MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *made),
     (comm, group, tag, made))
/* clang-format on */

int MPI_Finalize(void) {
    enter_mpi(POLL);
    end_stretch_if_all(MPI_COMM_WORLD);
    if (record) {
        fclose(record);
        record = NULL;
    }
    return PMPI_Finalize();
}
