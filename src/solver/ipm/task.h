/* What the iteration is handed, and what it hands back. */
#ifndef SOLVER_IPM_TASK_H
#define SOLVER_IPM_TASK_H

#include "driver/read.h"
#include "driver/result.h"
#include "plan/qr_plan.h"
#include "presolve/presolved.h"
#include "verify/verify.h"

typedef struct {
    const Options *options;
    MethodChoice choice;
    Presolved *presolved; /* its last stage is to be solved */
    double tolerance;     /* for that stage */
    Plan plan;
    QrPlan qr;
    Start *start;   /* pushed to that stage; the points are used up */
    int iterations; /* that were taken before */
    bool is_retry;  /* so a ray that needs no iterations has been tried */
    bool starts_on_qr;
    double residual_floor; /* an error that the residuals need not fall below */
} Task;

/* What an iteration noticed on its way. */
typedef struct {
    bool has_converged;      /* to a solution, as far as it can tell */
    bool went_far;           /* beyond its start */
    bool looked_feasible[2]; /* of each Side: an iterate nearly was */
    unsigned rescues;        /* A bit is set for each that was taken. */
} Signs;

typedef struct {
    Outcome stop; /* the limit or signal that ended it, or OUTCOME_NONE */
    int iterations;
    bool checkpoint_saved; /* at that stop */
    const char *advice;    /* for a user whose solve falls short, or NULL; on rank 0 */
    Signs signs;
    Solution solution; /* the best, of the last stage */
    Solution ray;      /* likewise; its claim is CLAIM_NOTHING if there is none */
    PointSizes sizes;  /* of the last iterate */
} Ending;

/* Keeps the rounding of the final point from undoing convergence. */
static const double ROUNDING_MARGIN = 0.99;

#endif
