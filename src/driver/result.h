/* What a solve reports, in the user's own terms. */
#ifndef DRIVER_RESULT_H
#define DRIVER_RESULT_H

#include "driver/monitor.h"

typedef enum {
    OUTCOME_NONE,
    OUTCOME_OPTIMAL,
    OUTCOME_PRIMAL_INFEASIBLE,
    OUTCOME_DUAL_INFEASIBLE,
    OUTCOME_NEAR_OPTIMAL,
    OUTCOME_STALLED,
    OUTCOME_ITERATION_LIMIT,
    OUTCOME_TIME_LIMIT,
    OUTCOME_INTERRUPTED,
    OUTCOME_STRICTLY_FEASIBLE,
    OUTCOME_NO_INTERIOR,
    OUTCOME_PLANNED, /* a dry run */
} Outcome;

typedef struct {
    Outcome outcome;
    double primal_objective;
    double dual_objective;
    double dimacs[6];
    Role role;               /* of the solution */
    double ray_error;        /* NaN unless the solution is a ray */
    double eigenvalue_bound; /* NaN unless the solution proves that there is no interior */
    int iterations;
    bool checkpoint_saved; /* as the solve stopped short */
    const char *method;
    const char *backend;
    int ranks_used;
    int threads;
    double memory_estimate; /* for the busiest rank */
} Result;

/* What each rank measured of itself. */
typedef struct {
    double seconds[PHASE_COUNT];
    double busy[PHASE_COUNT];
    double total;
    double peak_bytes;
    double flops;
} Usage;

/* Local. Whether a limit or a signal ended the solve. */
bool was_stopped(Outcome outcome);

/* Local. */
const char *outcome_name(Outcome outcome);

/* Collective. Logs the summary, and writes the JSON file unless the path is empty. */
Status report_result(Context *context, const Result *result, const char *json_path);

#endif
