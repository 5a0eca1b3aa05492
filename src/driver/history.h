/* The record of a solve's runs. A run is one method on one presolved problem. */
#ifndef DRIVER_HISTORY_H
#define DRIVER_HISTORY_H

#include "verify/verify.h"

enum {
    MOST_RUNS = 64,
    NO_RUN = -1,
};

typedef struct {
    const char *method;
    const char *reason;  /* This names the rule that asked for the run. */
    const char *start;   /* It is "cold", "warm" or "resumed". */
    const char *scaling; /* It is NULL without a Schur complement, and so is the back end. */
    const char *backend;
    unsigned presolve_steps; /* A bit is set for each step that changed the problem. */
    bool is_dualised;
    int64_t constraints; /* These two describe the presolved problem. */
    int largest_order;
    int iterations;
    unsigned fallbacks; /* A bit is set for each that the solver took. */
    bool was_dropped;
    Outcome outcome; /* This is the verdict on the run's own answer, or OUTCOME_NONE. */
} RunRecord;

typedef struct {
    int count;
    RunRecord runs[MOST_RUNS];
    int answering; /* The answer came from this run. It is NO_RUN for an initial point. */
} History;

#endif
