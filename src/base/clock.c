#include "base/clock.h"

#include <mpi.h>

void clock_start(Clock *clock) {
    *clock = (Clock){.phase = PHASE_OTHER, .since = MPI_Wtime()};
}

Phase clock_enter(Clock *clock, Phase phase) {
    const Phase left = clock->phase;
    const double now = MPI_Wtime();
    clock->seconds[left] += now - clock->since;
    clock->since = now;
    clock->phase = phase;
    return left;
}

double clock_total(Clock *clock) {
    clock_enter(clock, clock->phase);
    double total = 0;
    for (int phase = 0; phase < PHASE_COUNT; phase++) {
        total += clock->seconds[phase];
    }
    return total;
}

const char *phase_name(Phase phase) {
    static const char *const names[PHASE_COUNT] = {
        "other", "read", "analysis", "scaling", "assembly", "factor", "solve", "step", "write",
    };
    return names[phase];
}
