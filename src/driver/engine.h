/* The large objects of one solve, on the ranks that help. Every function is collective over those. */
#ifndef DRIVER_ENGINE_H
#define DRIVER_ENGINE_H

#include "driver/monitor.h"
#include "driver/result.h"
#include "io/checkpoint.h"
#include "io/trace.h"
#include "plan/plan.h"

/* The best point so far. */
typedef struct {
    double *x;
    double *y;
    double *s;
    double tau;    /* 0 until there is one */
    bool interior; /* it is known to be */
    Role role;
    Measures measures;
    int iteration;
} Best;

/* Where the solve comes from. The points are used up. */
typedef struct {
    uint64_t fingerprint; /* of the user's problem */
    int face_depth;
    Checkpoint *checkpoint; /* or NULL */
    Solution *initial;      /* or NULL */
} Origins;

typedef struct {
    Context *context;
    Pool pool;
    const Options *options;
    const Presolve *presolve;
    const Strategy *strategy;
    const Method *method;
    Origins origin;
    int iterations;
    double spare_bytes; /* that each rank may still take */

    Space space;
    Operator data;
    Iterate iterate;
    Newton newton;
    Work work;
    Gauge gauge;
    Best best;
    Trace trace;
    int last_rung_at; /* an iteration */
    int64_t dropped_rows;
    double saved_at;
    bool saved_to_stop;
    double eigenvalue_bound; /* see Result */
} Engine;

/* The fields up to spare_bytes must be set, and the rest zero. The engine can then hold and measure points.
 */
Status engine_create(Engine *engine);

/* Adds what it takes to iterate. Later values of s must lie in the pattern of the data and of the present s.
 */
Status engine_arm(Engine *engine);

/* Moves the iterate, outside the embedding, to a solution of the user's problem, which is used up. */
Status engine_load(Engine *engine, Solution *solution);

/* Local. */
void engine_keep_if_best(Engine *engine, const Measures *measures, bool interior);

/* Local. Whether the best point is within the tolerance, in any role. */
bool engine_has_answer(const Engine *engine);

/* Safe on a half-built engine. */
void engine_destroy(Engine *engine);

/* Both iterate until there is an answer or a reason to stop, and leave the iterate at what is to be written.
 * The first optimises; the second runs the projective method. */
Status engine_run(Engine *engine, Outcome *outcome);
Status engine_decide(Engine *engine, Outcome *outcome);

/* Ends without iterating, on the best point so far. */
Outcome engine_conclude(Engine *engine, Outcome reason_to_stop);

/* Takes one step of the method, and counts it. `outcome` is set if a limit or a signal came first. */
Status engine_step(Engine *engine, bool *moved, Outcome *outcome);

/* Leaves the embedding, and moves the iterate to these multiples of the two sides, which need not be
 * interior. */
void engine_settle_on(Engine *engine, double primal_weight, const double *x, double dual_weight,
                      const double *y, const double *s, bool interior);

/* The same for the best point. A ray is scaled to an objective of size 1, and the other side is left at zero.
 */
void engine_settle_on_best(Engine *engine);

/* Gives up the engine's workspace, and turns the iterate into the user's solution and result. */
Status engine_finish(Engine *engine, Solution *solution, Result *result);

#endif
