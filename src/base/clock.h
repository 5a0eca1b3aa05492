/* Wall time by phase. Every function is local. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

typedef enum {
    PHASE_OTHER,
    PHASE_READ,
    PHASE_ANALYSIS,
    PHASE_SCALING,
    PHASE_ASSEMBLY,
    PHASE_FACTOR,
    PHASE_SOLVE,
    PHASE_STEP,
    PHASE_WRITE,
    PHASE_COUNT,
} Phase;

typedef struct {
    Phase phase;
    double since;
    double seconds[PHASE_COUNT];
    double waited[PHASE_COUNT]; /* the part of `seconds` spent in the collectives of comm.h */
} Clock;

void clock_start(Clock *clock);

/* Books the time so far, and returns the phase that was left. */
Phase clock_enter(Clock *clock, Phase phase);

double clock_total(Clock *clock);
const char *phase_name(Phase phase);

#endif
