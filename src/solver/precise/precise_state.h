/* A run of the precise solver, and the changes of its arithmetic and its start. Every function is collective.
 */
#ifndef SOLVER_PRECISE_PRECISE_STATE_H
#define SOLVER_PRECISE_PRECISE_STATE_H

#include "solver/precise/precise_cost.h"
#include "solver/precise/precise_probe.h"

typedef struct {
    double error; /* These three are those of the last gain. */
    double ray;
    double progress;
    int steps; /* So many have passed since the error or the ray was halved. */
} Records;

typedef struct {
    Pool pool;
    Launch launch;
    const PrecisePlan *plan;
    Setting setting;
    Embedding *e;
    bool is_warm;
    bool keeps_all_rows;
    double best_error; /* This counts the rounding too. */
    Errors best_errors;
    double blur; /* The rounding of <x,s> is this share of mu. */
    Records records;
    double cost_to_suffice; /* It had cost so much while its error was last above the sufficient one. */
    Claim ray;
    Probe probe; /* It has no claim in an ordinary run. */
    const Advice *advice;

    /* These are traced. */
    double bits;
    double sigma;
    double length;
} PreciseState;

/* The points carry over, if the arithmetic becomes no narrower. They have no frame then. */
Status precise_set_width(PreciseState *state, int bits);

/* These leave the point with its frame and its residuals. They return false if that cannot be done, or on an
 * error. */
bool precise_widen(PreciseState *state);
bool precise_restart(PreciseState *state, const char *reason);

/* Finds the residuals, and sets the progress's errors. */
Reading precise_read_point(PreciseState *state);

#endif
