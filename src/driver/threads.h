/* How many BLAS threads a rank gets. */
#ifndef DRIVER_THREADS_H
#define DRIVER_THREADS_H

#include "base/machine.h"
#include "driver/options.h"

/* Collective. Starts them, and takes their buffers out of the machine's `rank_bytes`. */
Status start_threads(Context *context, const Options *options, Machine *machine, int *threads);

#endif
