/* Messages that travel in pieces (this test is built with tiny ones), agreement on errors, and cgroups. */
#include "base/comm/comm.h"
#include "base/machine.h"
#include "harness.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    COUNT = 1001
};

static void check_pieces(Context *context, Pool *pool) {
    double *values = NEW(pool, double, COUNT);
    double *received = NEW(pool, double, COUNT);
    for (int i = 0; i < COUNT; i++) {
        values[i] = i * (context->rank + 1);
    }
    const int next = (context->rank + 1) % context->size;
    const int previous = (context->rank + context->size - 1) % context->size;
    /* Each rank sends a different length. */
    const size_t bytes = (COUNT - 300 * (size_t)context->rank) * sizeof(double);
    if (context->rank == 0) {
        comm_send(context, values, bytes, next);
    }
    CHECK(comm_receive(context, received, previous) == (COUNT - 300 * (size_t)previous) * sizeof(double));
    if (context->rank != 0) {
        comm_send(context, values, bytes, next);
    }
    for (int i = 0; i < COUNT; i++) {
        CHECK(received[i] == (i < COUNT - 300 * previous ? i * (previous + 1) : 0));
    }
    comm_broadcast(context, received, COUNT * sizeof(double), 1);
    comm_reduce(context, values, COUNT, MPI_SUM);
    for (int i = 0; i < COUNT; i++) {
        CHECK(received[i] == i);
        CHECK(values[i] == 0.5 * i * context->size * (context->size + 1));
    }
}

static void add_numbers(Parcel arrived, void *sum) {
    for (size_t i = 0; i < arrived.bytes / sizeof(int); i++) {
        *(int *)sum += ((const int *)arrived.data)[i];
    }
}

/* Rank r sends 40 (r + t) numbers to rank t, each of which names both. */
static void check_exchange(Context *context, Pool *pool) {
    Parcel *outgoing = NEW(pool, Parcel, context->size);
    Parcel *incoming = NEW(pool, Parcel, context->size);
    for (int to = 0; to < context->size; to++) {
        const int count = 40 * (context->rank + to);
        outgoing[to] = (Parcel){NEW(pool, int, count), count * sizeof(int)};
        for (int i = 0; i < count; i++) {
            ((int *)outgoing[to].data)[i] = 100 * context->rank + to;
        }
    }
    comm_announce(context, outgoing, incoming);
    int *next = NEW(pool, int, COUNT);
    parcels_lay_out(context->size, next, incoming);
    comm_exchange(context, outgoing, incoming, NULL, NULL);
    for (int from = 0; from < context->size; from++) {
        for (int i = 0; i < 40 * (from + context->rank); i++) {
            CHECK(*next++ == 100 * from + context->rank);
        }
    }
    CHECK(*next == 0);
    int left = 0;
    for (int from = 0; from < context->size; from++) { /* A handler's parcels may share their buffer. */
        incoming[from].data = incoming[0].data;
        left -= 40 * (from + context->rank) * (100 * from + context->rank);
    }
    comm_exchange(context, outgoing, incoming, add_numbers, &left);
    CHECK(left == 0);
}

static void check_agreement(Context *context, Pool *pool) {
    CHECK(agree(context) == OK);
    if (context->rank > 0) {
        CHECK(!NEW(pool, double, INT64_MAX / 2));
    }
    CHECK(agree(context) == ERROR_MEMORY);
    CHECK(strstr(context->message, "rank 1 cannot allocate"));
    context->error = OK;
}

static void put(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void check_cgroups(void) {
    static const char *const folders[] = {"job", "job/step", "memory", "memory/old"};
    static const char *const files[][2] = {
        {"job/memory.max", "5000\n"},
        {"job/step/memory.max", "max\n"},
        {"memory/old/memory.limit_in_bytes", "700\n"},
        {"version2", "0::/job/step\n"},
        {"version1", "5:cpu:/\n4:memory:/old\n"},
        {"unlimited", "0::/\n"},
    };
    char root[] = "/tmp/sdpmpi-cgroup-XXXXXX";
    CHECK(mkdtemp(root) && chdir(root) == 0);
    for (int i = 0; i < COUNT_OF(folders); i++) {
        CHECK(mkdir(folders[i], 0700) == 0);
    }
    for (int i = 0; i < COUNT_OF(files); i++) {
        put(files[i][0], files[i][1]);
    }
    CHECK(cgroup_memory_limit("version2", root) == 5000);
    CHECK(cgroup_memory_limit("version1", root) == 700);
    CHECK(isinf(cgroup_memory_limit("unlimited", root)));
    for (int i = 0; i < COUNT_OF(files); i++) {
        unlink(files[i][0]);
    }
    for (int i = COUNT_OF(folders) - 1; i >= 0; i--) {
        rmdir(folders[i]);
    }
    rmdir(root);
}

void run_tests(Context *context, Pool *pool) {
    check_pieces(context, pool);
    check_exchange(context, pool);
    check_agreement(context, pool);
    check_cgroups();
}
