/* What every part of one solve shares: its ranks, its first error, its log and its clock. */
#ifndef BASE_CONTEXT_H
#define BASE_CONTEXT_H

#include "base/clock.h"

#include <mpi.h>
#include <stdbool.h>
#include <stdint.h>

/* The values are those of the public API's kinds of error. */
typedef enum {
    OK,
    ERROR_INPUT,
    ERROR_MEMORY,
    ERROR_WRITE,
    ERROR_LIMIT,
} Status;

#define TRY(call)                                                                                            \
    do {                                                                                                     \
        const Status try_status = (call);                                                                    \
        if (try_status != OK) {                                                                              \
            return try_status;                                                                               \
        }                                                                                                    \
    } while (0)

/* Before a variable's type: `release` gets its address when it goes out of scope, so TRY leaks nothing. */
#define SCOPED(release) __attribute__((cleanup(release), unused))

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum {
    MESSAGE_CAPACITY = 1024
};

/* The later one takes precedence. */
typedef enum {
    STOP_NONE,
    STOP_DEADLINE,
    STOP_ASKED,
} StopReason;

typedef struct {
    MPI_Comm comm;
    int rank;
    int size;

    Status error; /* the first failure on this rank; after agree(), the same on all */
    char message[MESSAGE_CAPACITY];

    void (*log)(const char *line, void *user);
    void *log_user;
    double logged_at;
    void (*phase_log)(const char *line, void *user);
    void *phase_log_user;
    double phase_logged_at;

    int (*stop)(void *user);
    void *stop_user;
    double deadline;        /* It is read on this rank's clock. */
    StopReason stop_reason; /* This is what should_stop() last found. */
    StopReason stop_seen;   /* This rank alone has seen it, until the next should_stop(). */

    Clock clock;
    double flops; /* done by this rank in matrix kernels */
} Context;

/* Local. Records an error unless one is already there, and returns the recorded one. */
Status fail(Context *context, Status error, const char *format, ...) PRINTF_LIKE(3);

/* Local. Rank 0 sends one line to the log; other ranks do nothing. */
void log_line(Context *context, const char *format, ...) PRINTF_LIKE(2);

/* Local. Reports how far a long phase has come, if the log has been silent for a while. */
void log_phase(Context *context, const char *activity, double fraction_done);

/* Local. For work that may be left undone: logs the words with the error's message, and clears the error. */
Status forgo(Context *context, const char *words);

#endif
