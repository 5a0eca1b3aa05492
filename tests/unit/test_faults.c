/* Fails each allocation in turn, on one rank, through whole solves. Every rank must return the same error,
 * and nothing may leak. The linker routes this project's calloc, realloc and free through here. */
#include "base/comm/comm.h"
#include "harness.h"
#include "sdpmpi.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the linker dictates these names
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void __real_free(void *old);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *old, size_t size);
void __wrap_free(void *old);

static long countdown = -1;
static long live;

void *__wrap_calloc(size_t count, size_t size) {
    void *memory = countdown-- == 0 ? NULL : __real_calloc(count, size);
    live += memory != NULL;
    return memory;
}

void *__wrap_realloc(void *old, size_t size) {
    void *memory = countdown-- == 0 ? NULL : __real_realloc(old, size);
    live += memory && !old;
    return memory;
}

void __wrap_free(void *old) {
    live -= old != NULL;
    __real_free(old);
}
// NOLINTEND(bugprone-reserved-identifier)

/* The first has a face, a dependent constraint and opposite columns. */
static const char SDPA[] = "5\n2\n4 -2\n0 1 1 1 0\n0 1 1 1 1\n0 1 2 3 1\n0 1 3 4 1\n1 1 1 1 1\n2 1 2 2 1\n2 "
                           "1 4 4 1\n3 1 2 2 1\n3 1 4 4 1\n"
                           "4 1 3 3 1\n5 1 2 4 1\n5 2 1 1 1\n5 2 2 2 -1\n";
static const char CBF[] = "VER\n3\nOBJSENSE\nMAX\nVAR\n3 1\nQ 3\nCON\n1 1\nL= 1\nOBJACOORD\n1\n1 "
                          "1\nACOORD\n1\n0 0 1\nBCOORD\n1\n0 -1\n";
/* A path with a fixed diagonal, and one more constraint. */
static const char CUT[] = "5\n1\n4\n1 1 1 1 0\n0 1 1 2 1\n0 1 2 3 1\n0 1 3 4 1\n1 1 1 1 1\n2 1 2 2 1\n3 1 3 "
                          "3 1\n4 1 4 4 1\n5 1 2 3 1\n";

/* The two sides have different values. */
static const char GAP[] = "2\n1\n3\n1 0\n0 1 3 3 -1\n1 1 1 2 1\n1 1 3 3 1\n2 1 2 2 1\n";

typedef struct {
    const char *text;
    const char *options[4];
} Case;

enum {
    LOST_PROBE = 1,
    LOST_FACES,
};

static void note_lost_step(const char *line, void *lost) {
    if (strstr(line, "giving") && strstr(line, "out of memory")) {
        *(int *)lost = strstr(line, "giving the faces up") ? LOST_FACES : LOST_PROBE;
    }
}

/* Returns the kind of error. An optional step that runs out of memory must say so, and leave the answer. */
static int solve(const Case *test, char *message, size_t capacity) {
    sdpmpi_solver *solver = sdpmpi_create(MPI_COMM_WORLD);
    snprintf(message, capacity, "out of memory");
    if (!solver) {
        return SDPMPI_KIND_MEMORY;
    }
    int lost = 0;
    sdpmpi_set_log(solver, note_lost_step, &lost);
    sdpmpi_set_option(solver, "solution", "solution");
    sdpmpi_set_option(solver, "all-ranks", "1");
    for (int i = 0; i < COUNT_OF(test->options) && test->options[i]; i += 2) {
        CHECK(sdpmpi_set_option(solver, test->options[i], test->options[i + 1]) == SDPMPI_OK);
    }
    int error = sdpmpi_read(solver, "problem");
    error = error ? error : sdpmpi_solve(solver);
    snprintf(message, capacity, "%s", error ? sdpmpi_error(solver) : sdpmpi_status(solver));
    const int kind = sdpmpi_error_kind(solver);
    CHECK(error == (kind == SDPMPI_KIND_NONE ? SDPMPI_OK : SDPMPI_ERROR_RESOURCE));
    sdpmpi_destroy(solver);
    MPI_Bcast(&lost, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (lost) {
        CHECK(strcmp(message, lost == LOST_FACES ? "stalled" : "optimal") == 0);
        snprintf(message, capacity, "out of memory");
    }
    return lost ? SDPMPI_KIND_MEMORY : kind;
}

static void fail_each_allocation(Context *context, const Case *test, int victim) {
    /* Unless all tests are asked for, the ranks take turns. */
    const int stride = getenv("SDPMPI_ALL_TESTS") ? 1 : context->size;
    char message[MESSAGE_CAPACITY];
    for (long index = victim % stride;; index += stride) {
        name_case("case %.3s, allocation %ld on rank %d", test->text, index, victim);
        const long before = live;
        countdown = context->rank == victim ? index : -1;
        const int kind = solve(test, message, sizeof message);
        const bool reached = !comm_all(context, context->rank != victim || countdown >= 0);
        countdown = -1;
        CHECK(live == before);
        CHECK(kind == (reached ? SDPMPI_KIND_MEMORY : SDPMPI_KIND_NONE));
        CHECK(strstr(message, reached ? "out of memory" : "optimal"));
        if (!reached) {
            return;
        }
    }
}

/* Only rank 0 writes. The solution of the last solve must survive. */
static void fail_to_write(Context *context, const Case *test) {
    char message[MESSAGE_CAPACITY];
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    signal(SIGXFSZ, SIG_IGN);
    if (context->rank == 0) {
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){20, limit.rlim_max});
    }
    const int kind = solve(test, message, sizeof message);
    setrlimit(RLIMIT_FSIZE, &limit);
    CHECK(kind == SDPMPI_KIND_WRITE && strstr(message, "solution: cannot write"));
    FILE *file = fopen("solution", "r");
    CHECK(file && fseek(file, 0, SEEK_END) == 0 && ftell(file) > 20 && fclose(file) == 0);
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    const Case cases[] = {{SDPA, {"group-order", "2", "tile", "1"}},
                          {CUT, {"method", "low-rank"}},
                          {CUT, {"method", "splitting", "tol", "1e-3"}},
                          {SDPA, {"method", "precise", "tol", "1e-17"}},
                          {GAP, {NULL}},
                          {CBF, {"schur", HAS_MUMPS ? "mumps" : "dense", "certify", "1"}},
                          {CBF, {"schur", "sparse", "form", "dual"}}};
    char folder[] = "/tmp/sdpmpi-faults-XXXXXX";
    CHECK(context->rank != 0 || mkdtemp(folder));
    comm_broadcast(context, folder, sizeof folder, 0);
    CHECK(chdir(folder) == 0);
    for (const Case *test = cases; test < cases + COUNT_OF(cases); test++) {
        if (context->rank == 0) {
            FILE *file = fopen("problem", "w");
            CHECK(file && fputs(test->text, file) >= 0 && fclose(file) == 0);
        }
        for (int victim = 0; victim < context->size; victim++) {
            fail_each_allocation(context, test, victim);
        }
    }
    fail_to_write(context, &cases[COUNT_OF(cases) - 1]);
    MPI_Barrier(context->comm);
    if (context->rank == 0) { /* the folder is empty only if no partial file was left */
        CHECK(unlink("problem") == 0 && unlink("solution") == 0 && rmdir(folder) == 0);
    }
}
