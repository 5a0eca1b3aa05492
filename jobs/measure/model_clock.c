#include "model_clock.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    MOST_POSTED = 1 << 14
};

/* A longer message does not leave before its receive is posted. */
static const double EAGER_BYTES = 4096;

/* A rank that polls again within so many seconds is waiting, and not working. */
static const double SPIN_SECONDS = 3e-6;

typedef struct {
    double arrival;
    double bytes;
} Stamp;

typedef struct {
    MPI_Request request;
    MPI_Comm comm;
    double posted_at;
    double arrival; /* It is NaN until the stamp has been read. */
} Posted;

static struct {
    double latency;
    double bandwidth;
    MPI_Comm stamps;
    bool is_running;
    int nesting;
    bool has_polled;
    bool is_spinning;
    double resumed_at; /* It is read on the thread's CPU clock. */

    double now;
    double sent_until; /* The link is busy in each direction until then. */
    double received_until;
    double work;
    double bytes_sent;
    int posted_count;
    Posted posted[MOST_POSTED];
} model;

static double thread_seconds(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static const char *setting(const char *name) {
    const char *value = getenv(name);
    if (!value) {
        fprintf(stderr, "%s is not set\n", name);
        exit(EXIT_FAILURE);
    }
    return value;
}

void model_start(void) {
    model.latency = strtod(setting("MODEL_LATENCY"), NULL);
    model.bandwidth = strtod(setting("MODEL_BANDWIDTH"), NULL);
    PMPI_Comm_dup(MPI_COMM_WORLD, &model.stamps);
    model.work = model.now = 0;
    model.is_running = true;
}

void model_finish(void) {
    char path[4096];
    int rank = 0;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(path, sizeof path, "%s.%d", setting("MODEL_OUTPUT"), rank);
    FILE *file = fopen(path, "w");
    if (file) {
        fprintf(file, "%.9f %.9f %.0f\n", model.now, model.work, model.bytes_sent);
        fclose(file);
    }
    model.is_running = false;
}

bool model_enter(void) {
    if (model.nesting++ > 0) {
        return false;
    }
    const double seconds = thread_seconds() - model.resumed_at;
    model.is_spinning = model.has_polled && seconds < SPIN_SECONDS;
    model.has_polled = false;
    model.now += model.is_spinning ? 0 : seconds;
    model.work += model.is_spinning ? 0 : seconds;
    return model.is_running;
}

void model_leave(void) {
    if (--model.nesting == 0) {
        model.resumed_at = thread_seconds();
    }
}

void model_poll(void) {
    model.has_polled = true;
}

double bytes_of(int count, MPI_Datatype type) {
    MPI_Count size = 0;
    if (count > 0) {
        PMPI_Type_size_x(type, &size);
    }
    return (double)size * count;
}

static int rank_in_world(int rank, MPI_Comm comm) {
    MPI_Group groups[2];
    int found = 0;
    PMPI_Comm_group(comm, &groups[0]);
    PMPI_Comm_group(MPI_COMM_WORLD, &groups[1]);
    PMPI_Group_translate_ranks(groups[0], 1, &rank, groups[1], &found);
    PMPI_Group_free(&groups[0]);
    PMPI_Group_free(&groups[1]);
    return found;
}

void model_send(double bytes, int peer, int tag, MPI_Comm comm, bool blocks) {
    if (peer == MPI_PROC_NULL) {
        return;
    }
    model.sent_until = fmax(model.sent_until, model.now) + bytes / model.bandwidth;
    model.bytes_sent += bytes;
    model.now = blocks ? model.sent_until : model.now;
    const Stamp stamp = {model.sent_until + model.latency, bytes};
    PMPI_Send(&stamp, 2, MPI_DOUBLE, rank_in_world(peer, comm), tag, model.stamps);
}

/* Reads the stamp of a message that has come. */
static double arrival_of(const MPI_Status *status, MPI_Comm comm, double posted_at) {
    int was_cancelled = 0;
    PMPI_Test_cancelled(status, &was_cancelled);
    if (was_cancelled || status->MPI_SOURCE == MPI_PROC_NULL) {
        return posted_at;
    }
    Stamp stamp;
    PMPI_Recv(&stamp, 2, MPI_DOUBLE, rank_in_world(status->MPI_SOURCE, comm), status->MPI_TAG, model.stamps,
              MPI_STATUS_IGNORE);
    if (stamp.bytes <= EAGER_BYTES) {
        return stamp.arrival;
    }
    /* Long messages from many ranks queue for the receiver's link. */
    const double transfer = stamp.bytes / model.bandwidth;
    model.received_until = fmax(model.received_until, posted_at + model.latency) + transfer;
    return fmax(stamp.arrival, model.received_until);
}

void model_receive(const MPI_Status *status, MPI_Comm comm) {
    model.now = fmax(model.now, arrival_of(status, comm, model.now));
}

static Posted *find_posted(MPI_Request request) {
    for (int i = 0; i < model.posted_count; i++) {
        if (model.posted[i].request == request) {
            return &model.posted[i];
        }
    }
    return NULL;
}

void model_post(MPI_Request request, MPI_Comm comm) {
    if (model.posted_count == MOST_POSTED) {
        fputs("too many receives are under way for the model\n", stderr);
        exit(EXIT_FAILURE);
    }
    model.posted[model.posted_count++] = (Posted){request, comm, model.now, NAN};
}

static double arrival_once(Posted *posted, const MPI_Status *status) {
    if (isnan(posted->arrival)) {
        posted->arrival = arrival_of(status, posted->comm, posted->posted_at);
    }
    return posted->arrival;
}

void model_complete(MPI_Request request, const MPI_Status *status) {
    Posted *posted = find_posted(request);
    if (posted) {
        model.now = fmax(model.now, arrival_once(posted, status));
        *posted = model.posted[--model.posted_count];
    }
}

bool model_may_complete(MPI_Request request) {
    Posted *posted = find_posted(request);
    MPI_Status status;
    int has_come = 0;
    if (posted) {
        PMPI_Request_get_status(request, &has_come, &status);
    }
    return !posted || (has_come && (model.is_spinning || arrival_once(posted, &status) <= model.now));
}

/* A call goes through a tree of the ranks, or its equal in steps. */
void model_collective(Flow flow, int root, double bytes, MPI_Comm comm) {
    int ranks = 0;
    int rank = 0;
    PMPI_Comm_size(comm, &ranks);
    PMPI_Comm_rank(comm, &rank);
    if (ranks == 1) {
        return;
    }
    double start = model.now;
    if (flow == FROM_ROOT) {
        PMPI_Bcast(&start, 1, MPI_DOUBLE, root, comm);
    } else {
        PMPI_Allreduce(&model.now, &start, 1, MPI_DOUBLE, MPI_MAX, comm);
    }
    if (flow != TO_ROOT || rank == root) {
        model.now = fmax(model.now, start + ceil(log2(ranks)) * model.latency + bytes / model.bandwidth);
    }
    const bool sends_all = flow == AMONG_ALL || (flow == FROM_ROOT && rank == root);
    model.bytes_sent += sends_all ? bytes : 0;
}
