/* The large objects of one solve, on the ranks that help. Every function is collective over those. */
#ifndef SOLVER_ENGINE_H
#define SOLVER_ENGINE_H

#include "solver/measures.h"
#include "solver/result.h"
#include "solver/strategy.h"
#include "solver/trace.h"

/* The best iterate so far. */
typedef struct {
    double *x;
    double *y;
    double *s;
    double tau;
    Role role;
    Measures measures;
} Best;

typedef struct {
    Context *context;
    Pool pool;
    const Options *options;
    const Presolve *presolve;
    const Strategy *strategy;
    const Method *method;
    double spare_bytes; /* that each rank may still take */

    Space space;
    Operator data;
    Iterate iterate;
    Newton newton;
    Work work;
    Gauge gauge;
    Best best;
    Trace trace;
    double eigenvalue_bound; /* see Result */
    int iterations;
} Engine;

/* The fields up to spare_bytes must be set, and the rest zero. */
Status engine_create(Engine *engine);

/* Safe on a half-built engine. */
void engine_destroy(Engine *engine);

/* Both iterate until there is an answer or a reason to stop, and leave the iterate at what is to be written.
 * The first optimises; the second runs the projective method. */
Status engine_run(Engine *engine, Outcome *outcome);
Status engine_decide(Engine *engine, Outcome *outcome);

/* Takes one step of the method, and counts it. `outcome` is set if a limit or a signal came first. */
Status engine_step(Engine *engine, bool *moved, Outcome *outcome);

/* Leaves the embedding, and moves the iterate to these multiples of the two sides, which need not be
 * interior. */
void engine_settle_on(Engine *engine, double primal_weight, const double *x, double dual_weight,
                      const double *y, const double *s);

/* Gives up the engine's workspace, and turns the iterate into the user's solution and result. */
Status engine_finish(Engine *engine, Solution *solution, Result *result);

#endif
