/* The loop of the projective method, and the checks on its answer. */
#include "driver/engine.h"

#include "base/array.h"
#include "driver/restart.h"
#include "method/toolkit.h"

#include <math.h>

/* s = weight c - A'y */
static double *slack_for(Engine *engine, double weight, const double *y) {
    double *s = engine->work.vectors[0];
    array_combine(engine->space.length, weight, engine->data.c, 0, engine->data.c, s);
    operator_add_adjoint(&engine->data, -1, y, s);
    space_scatter_free(&engine->space, NULL, s);
    return s;
}

static double least_eigenvalue(Engine *engine, const double *a) {
    space_eigenvalues(&engine->space, a, engine->work.spectrum);
    return space_least(&engine->space, engine->work.spectrum, itself);
}

/* The side in question gets the point, or the other side gets the proof; the remaining side is zero. */
static Outcome settle_on_answer(Engine *engine) {

    const Direction *answer = &engine->work.directions[0];
    const bool found = engine->work.verdict == INTERIOR_FOUND;
    const bool in_x = found == (engine->work.options.side == PRIMAL);
    engine_settle_on(engine, in_x, answer->dx, !in_x, answer->dy, slack_for(engine, found, answer->dy),
                     false);
    const double *dimacs = engine->best.measures.dimacs;
    const double least = least_eigenvalue(engine, in_x ? engine->iterate.x : engine->iterate.s);
    if (found) {
        return least > 0 && dimacs[in_x ? 0 : 2] <= engine->options->tolerance ? OUTCOME_STRICTLY_FEASIBLE
                                                                               : OUTCOME_STALLED;
    }
    engine->eigenvalue_bound = engine->work.trace[2];
    return OUTCOME_NO_INTERIOR;
}

Status engine_decide(Engine *engine, Outcome *outcome) {
    Work *work = &engine->work;
    TRY(start_engine(engine));
    /* Projections have no gap to measure their error by, so they are refined as far as rounding lets them. */
    engine->newton.accuracy =
        (Accuracy){engine->gauge.weights, 1e-300, 1e-24, engine->space.free_count > 0 ? KRYLOV_DIMENSION : 1};
    log_line(engine->context, "%s", "");
    log_line(engine->context, "iter  basic steps     |Py|  bound on the least eigenvalue  seconds");

    *outcome = OUTCOME_NONE;
    for (bool moved = true; moved && work->verdict == UNDECIDED;) {
        TRY(engine_step(engine, &moved, outcome));
        if (moved) {
            log_line(engine->context, "%4d  %11.0f  %7.1e  %29.1e  %7.2f", engine->iterations, work->trace[0],
                     work->trace[1], work->trace[2], clock_total(&engine->context->clock));
        }
    }
    if (work->verdict != UNDECIDED) {
        *outcome = settle_on_answer(engine);
        return OK;
    }
    /* The best point so far is the one that the scaling takes to the identity. */
    const Iterate *iterate = &engine->iterate;
    const bool primal = work->options.side == PRIMAL;
    engine_settle_on(engine, primal ? 1 / iterate->tau : 0, iterate->x, primal ? 0 : iterate->tau, iterate->y,
                     iterate->s, true);
    *outcome = *outcome == OUTCOME_NONE ? OUTCOME_STALLED : *outcome;
    return OK;
}
