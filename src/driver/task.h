/* What the iteration is handed, and what it hands back. */
#ifndef DRIVER_TASK_H
#define DRIVER_TASK_H

#include "driver/read.h"
#include "transform/stack.h"
#include "verify/verify.h"

typedef struct {
    const Options *options;
    MethodChoice choice;
    TransformStack *stack; /* its last stage is to be solved */
    double tolerance;      /* for that stage */
    Plan plan;
    QrProspect qr;
    Start *start;   /* pushed to that stage; the points are used up */
    int iterations; /* that were taken before */
} Task;

typedef struct {
    Outcome stop; /* the limit or signal that ended it, or OUTCOME_NONE */
    int iterations;
    bool checkpoint_saved; /* at that stop */
    const char *advice;    /* for a user whose solve falls short, or NULL; on rank 0 */
    Solution solution;     /* of the last stage */
} Ending;

/* Keeps the rounding of the final point from undoing convergence. */
static const double ROUNDING_MARGIN = 0.99;

#endif
