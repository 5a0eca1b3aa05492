#include "driver/threads.h"

#include "base/comm/comm.h"
#include "linalg/dense/blas.h"

#include <math.h>
#include <stdlib.h>

/* Under a limit on mappings, threads that nobody asked for may take this part of what is left. */
static const double SHARE_FOR_BUFFERS = 0.25;

/* Reads the variables in OpenBLAS's own order. Returns 0 if none is set. */
static long number_in_environment(void) {
    static const char *const names[] = {"OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS",
                                        "MKL_NUM_THREADS"};
    long number = 0;
    for (int i = 0; i < COUNT_OF(names) && number <= 0; i++) {
        const char *text = getenv(names[i]);
        number = text ? strtol(text, NULL, 10) : 0;
    }
    return number;
}

static int choose_threads(const Options *options, Machine machine) {
    if (options->threads != AUTOMATIC) {
        return options->threads;
    }
    if (blas_threads() == 0 || options->plan_ranks != AUTOMATIC) {
        return 1;
    }
    const long given = number_in_environment();
    const double affordable = SHARE_FOR_BUFFERS * mappable_bytes() / fmax(1, blas_bytes_for_a_thread());
    return (int)(given > 0 ? MIN(given, machine.cpus) : fmax(1, fmin(machine.own_cores, affordable)));
}

Status start_threads(Context *context, const Options *options, Machine *machine, int *threads) {
    *threads = choose_threads(options, *machine);
    const double needed = (1 + MAX(0, *threads - blas_threads())) * blas_bytes_for_a_thread();
    const double room = mappable_bytes();
    if (needed > room) {
        fail(context, ERROR_MEMORY,
             "not enough memory: `ulimit -v` or `-d` leaves a rank %.0f MB, and the buffers of %d BLAS "
             "thread%s take %.0f MB",
             fmax(0, room / 1e6), *threads, *threads == 1 ? "" : "s", needed / 1e6);
    }
    TRY(agree(context));
    blas_set_threads(*threads);
    blas_claim_buffers();
    machine->rank_bytes -= needed;
    return OK;
}
