/* A step rule is one paper's algorithm: a start and a step. The interior-point solver gives it an iterate and
 * a Newton solve, measures the iterate between steps and decides when to end. Every function is collective
 * unless marked local. */
#ifndef SOLVER_IPM_STEP_RULE_H
#define SOLVER_IPM_STEP_RULE_H

#include "model/scales.h"
#include "newton/newton.h"
#include "solver/solver.h"

/* What every rule works with. It is the first member of the rule's own state. */
typedef struct {
    MethodChoice choice;
    const Scales *scales; /* The program's data was divided by these. */
    double x_size;        /* what the start should dominate: at least 1 */
    double s_size;
    int correctors; /* The plan finds so many worth their cost in one iteration. */
    const Program *program;
    Space *space;
    Iterate *iterate;
    Newton *newton;

    double *trial_x; /* workspace between steps too */
    double *trial_s;
    double *spectrum;
    /* Outside the embedding, the shares of the residuals and of the gap that the next step may leave. */
    double residual_kept;
    double gap_kept;
    /* The residuals keep this times the share that the gap keeps. It lies from 0 to 1. */
    double residual_lead;
    bool is_warm;         /* The start hugs the boundary, and its residuals fall no faster than its gap. */
    Steps steps;          /* the last ones taken, for the log */
    bool has_interior[2]; /* A rule may note that a Side has an exactly feasible point inside its cone. */
} Work;

/* The room that a checkpoint has for a method's state. */
typedef struct {
    int64_t correctors;
    int64_t side;
    double numbers[4];
} MethodRecord;

typedef struct {
    Point point;
    Claim claim;
    double least_eigenvalue; /* It has the same meaning as in a Solution. */
} Conclusion;

/* For a method that decides whether there is an interior, and ignores the objective. */
typedef struct {
    const char *heading; /* This stands above its lines in the log. */
    void (*log_step)(const Work *work, int iteration);
    /* What is to be written, after any number of steps. It uses the state up. */
    Conclusion (*conclude)(Work *work);
} Decision;

struct StepRule {
    size_t state_size;
    bool needs_embedding; /* It runs in the homogeneous embedding from the start. */

    /* Local. Completes a state that is zero but for its Work. It may refuse the options, in the context. */
    void (*create)(Work *work, Pool *pool);
    void (*start)(Work *work);
    Step (*step)(Work *work);
    /* Local. How many steps without a gain make a stall. NULL with a decision. */
    int (*patience)(MethodChoice choice);

    /* The rest may be NULL, and all but the decision's conclusion and the next two are local. */
    const Decision *decision;
    /* From start()'s point to one that is likely to be nearer the solution, but need not dominate it. */
    void (*guess)(Work *work);
    /* A step towards the central path that keeps the gap. It is final once the iterate is there. */
    Step (*centre)(Work *work);
    void (*after_fallback)(Work *work);
    /* What to tell the user after a stall. */
    const Advice *(*advice)(const Work *work);

    /* load() returns why it cannot take the record, or NULL. */
    void (*save)(const Work *work, MethodRecord *record);
    const char *(*load)(Work *work, const MethodRecord *record);
    /* A view of a point in the state, which checkpoints hold in place of the best point. */
    Point (*own_point)(const Work *work);
};

extern const Solver INTERIOR_POINT_SOLVER;

#endif
