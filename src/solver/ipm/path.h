/* What happens between two steps along the path: measure the iterate, keep the best point, fall back after a
 * failure, and aim the next step or end. Collective unless marked local. */
#ifndef SOLVER_IPM_PATH_H
#define SOLVER_IPM_PATH_H

#include "solver/ipm/fallbacks.h"
#include "solver/ipm/stall.h"

typedef enum {
    LEG_TO_SOLUTION,
    LEG_CENTRING,
    LEG_LAST_STEP,
} Leg;

typedef struct {
    Pool pool;
    Context *context;
    const Task *task;
    Launch launch;
    Core core;
    Best best;
    Signs signs;
    Leg leg;
    int short_steps;
    int centring_steps;

    /* These start afresh after each fallback. */
    StallWatch watch;
    Trouble trouble;
    double previous_error;
} Path;

/* The first follows the start, and the second each step. Both set the progress's `is_over`. */
void path_begin(Path *path);
void path_assess(Path *path, Step last);

/* Local. */
bool path_has_solution(const Path *path);

/* Local. Whether the best ray rules out all solutions up to the start's size over this bound. */
bool path_has_ray_within(const Path *path, double bound);

#endif
