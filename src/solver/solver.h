/* A method that needs no Schur complement. It lays the problem out and judges its progress by itself, and the
 * driver counts its steps, keeps the limits and decides whether it is worth going on. Every function is
 * collective. */
#ifndef SOLVER_SOLVER_H
#define SOLVER_SOLVER_H

#include "presolve/step.h"
#include "solver/ipm/step_rule.h"
#include "verify/errors.h"

typedef struct {
    const Problem *problem; /* settled */
    const Units *units;     /* NULL unless the stepper takes presolve steps */
    double tolerance;
    OwnershipRequest layout;
} Brief;

/* What a run would take. Costs are those of the busiest rank; see rates.h. */
typedef struct {
    const char *obstacle; /* why it cannot take the problem; or NULL, and then the rest is set */
    double start_cost;
    double step_cost;
    double least_steps;         /* from which its rate can be told */
    double *bytes;              /* for each rank */
    const Ownership *ownership; /* or NULL if it has no blocks */
    void *plan;                 /* anything else of its own */
} Outlook;

/* What may be spent on the part of the start that a survey cannot see. */
typedef struct {
    double cost;
    double bytes;
} Allowance;

/* As of the last step. */
typedef struct {
    const char *obstacle; /* that the start has met, or NULL */
    double cost;          /* of the start and all steps */
    double error;         /* the least so far, of a solution or a ray; it is to fall to the tolerance */
    /* The least so far of a measure of its own, or 0 if it has none. An error that is relative to its terms
     * stands still until they have settled, while this falls. */
    double residual;
    Errors errors; /* of the last point that was measured */
    double degree; /* for the trace, like the next */
    double gap;
} Standing;

struct Stepper {
    bool takes_presolve; /* or else the user's own problem */

    Status (*survey)(Pool *pool, Brief brief, Outlook *outlook);
    /* Sets *self even on failure. The columns of the trace are in it. The standing is kept up to date. */
    Status (*create)(Context *context, Brief brief, const Outlook *outlook, Standing *standing, void **self);
    /* From a point of the problem, or from its own if that is NULL. The record is NULL unless it resumes. */
    Status (*start)(void *self, const Solution *point, const MethodRecord *record, Allowance allowance);
    /* A failed step is a stall, or an error in the context. */
    Step (*step)(void *self);
    /* The solutions must be created, and empty. */
    Status (*store)(void *self, Solution *point, MethodRecord *record);
    Status (*finish)(void *self, Solution *solution, Solution *ray);
    /* Accepts NULL. */
    void (*destroy)(void *self);
};

#endif
