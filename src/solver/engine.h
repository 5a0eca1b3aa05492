/* The large objects of one solve, on the ranks that help. Every function is collective over those. */
#ifndef SOLVER_ENGINE_H
#define SOLVER_ENGINE_H

#include "solver/measures.h"
#include "solver/result.h"
#include "solver/strategy.h"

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
    int iterations;
} Engine;

/* The fields up to spare_bytes must be set, and the rest zero. */
Status engine_create(Engine *engine);

/* Safe on a half-built engine. */
void engine_destroy(Engine *engine);

/* Iterates until there is an answer or a reason to stop. */
Status engine_run(Engine *engine, Outcome *outcome);

/* Gives up the engine's workspace, and turns the best iterate into the user's solution and result. */
Status engine_finish(Engine *engine, Solution *solution, Result *result);

#endif
