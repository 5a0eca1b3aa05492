/* One predictor-corrector step of the precise solver. Collective. */
#ifndef SOLVER_PRECISE_PRECISE_STEP_H
#define SOLVER_PRECISE_PRECISE_STEP_H

#include "solver/precise/embedding.h"

/* Only the first moves the point. */
typedef enum {
    MOVE_MADE,
    MOVE_STOPPED,
    MOVE_LACKS_DIGITS,
    MOVE_LACKS_ROWS, /* A suspended row does not follow from the others after all. */
} MoveEnd;

typedef struct {
    MoveEnd end;
    double length;
    double sigma; /* The step aimed at this share of mu. */
} Move;

typedef struct {
    int most_correctors;
    /* A longer step would go beyond the tolerance, and might need more digits for that. */
    double least_sigma;
} Ambition;

/* The point must have its frame and its residuals. After a move it has its new frame. */
Move precise_step(Embedding *embedding, Ambition ambition);

#endif
