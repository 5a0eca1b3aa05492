/* A libFuzzer target for the problem readers; tests/fuzz/run.sh builds and runs it. */
#include "io/problem_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

static void require(bool condition) {
    if (!condition) {
        abort();
    }
}

static void check_entries(const Problem *problem) {
    for (int64_t i = 0; i < problem->entries.count; i++) {
        const Entry entry = problem->entries.items[i];
        require(is_position_of(problem, &entry) && entry.matrix >= 0 &&
                entry.matrix <= problem->constraint_count);
    }
}

/* A few digits can rightly declare a model of gigabytes, which would only slow the search. */
static bool has_long_number(const uint8_t *bytes, size_t count) {
    for (size_t i = 0, digits = 0; i < count; i++) {
        const bool digit = bytes[i] >= '0' && bytes[i] <= '9';
        digits = digit ? digits + 1 : 0;
        if (digits > 2 ||
            (digits == 1 && i > 0 && strchr("eEdD+", bytes[i - 1]) && memmem(bytes, count, "VER", 3))) {
            return memmem(bytes, count, "VER", 3) != NULL;
        }
    }
    return false;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count) {
    int started = 0;
    MPI_Initialized(&started);
    if (!started) {
        MPI_Init(NULL, NULL);
    }
    if (has_long_number(bytes, count)) {
        return 0;
    }
    const int file = memfd_create("input", 0);
    char path[64];
    require(file >= 0 && write(file, bytes, count) == (ssize_t)count);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    Context context = {.comm = MPI_COMM_SELF, .size = 1};
    ProblemFile read = {0};
    if (read_problem(&context, (Source){.path = path},
                     (ReadingRules){count % 3, count / 3 % 3, count / 9 % 2}, &read) == OK) {
        check_entries(&read.problem);
    } else {
        require(strncmp(context.message, path, strlen(path)) == 0);
    }
    problem_file_free(&read);
    close(file);
    return 0;
}
