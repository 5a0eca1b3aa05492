/* A probe solves a problem again, far more accurately, and watches whether a value that has been claimed for
 * it holds. */
#ifndef SOLVER_PRECISE_PRECISE_PROBE_H
#define SOLVER_PRECISE_PRECISE_PROBE_H

#include "solver/precise/embedding.h"
#include "solver/solver.h"

/* A probe that finds nothing ends at this error. */
static const double DEPTH_OF_A_PROBE = 1e-40;

/* A quantity had this value when it last changed twofold, and the embedding had come so far. */
typedef struct {
    double value;
    double progress;
} Mark;

typedef struct {
    const ClaimedValue *claimed;
    Probed found;
    bool survives_misprints; /* The refutation would survive a change in the last digits of the data. */
    Mark effect;             /* This is how far the residuals move the objective. */
    Mark tau;
} Probe;

/* Local. */
Probe probe_start(const ClaimedValue *claimed);

/* Collective. Takes in a point that has its residuals, and returns whether another is wanted. */
bool probe_watch(Probe *probe, const Embedding *embedding, const Errors *errors);

/* Local. The run has ended at a ray. */
void probe_meet_ray(Probe *probe);

#endif
