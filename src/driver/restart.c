#include "driver/restart.h"

#include "base/array.h"
#include "base/team.h"
#include "driver/certificates.h"
#include "method/toolkit.h"
#include "product/transfer.h"

#include <math.h>
#include <string.h>

_Static_assert(sizeof(((Work *)0)->memory) == sizeof(((SolverState *)0)->memory),
               "a checkpoint holds it all");

static Status export_point(const Engine *engine, const double *x, const double *y, const double *s,
                           Solution *point) {
    const int64_t m = engine->data.constraint_count;
    int64_t capacity = 0;
    TRY(reserve(engine->context, &point->y, &capacity, m + 1, sizeof(double)));
    array_zero(m, point->y);
    if (x) {
        array_copy(m, y, point->y);
        TRY(vector_to_entries(&engine->space, x, &point->x));
        TRY(s ? vector_to_entries(&engine->space, s, &point->s) : OK);
        presolve_undo(engine->presolve, point);
    }
    return OK;
}

/* The second point is the best one, if that is not the iterate; or the projective method's sum of
 * multipliers. */
static Status save(Engine *engine) {
    const Iterate *iterate = &engine->iterate;
    const Best *best = &engine->best;
    const Direction *sum = &engine->work.directions[2];
    const bool projective = engine->method == &PROJECTIVE;
    const bool with_best =
        !projective && best->tau > 0 && best->interior && best->iteration != engine->iterations;
    Checkpoint checkpoint = {
        .fingerprint = engine->origin.fingerprint,
        .state =
            {
                .iterations = engine->iterations,
                .face_depth = engine->origin.face_depth,
                .embedded = engine->space.embedded,
                .scaling = engine->space.scaling,
                .uses_qr = engine->newton.refiner.backend == &QR_BACKEND,
                .single = engine->newton.request.single,
                .correctors = engine->work.options.correctors,
                .side = engine->work.options.side,
                .dropped = engine->dropped_rows,
                .shift = engine->newton.request.shift,
                .kappa = iterate->kappa * engine->presolve->x_scale * engine->presolve->s_scale,
                .taus = {iterate->tau, with_best ? best->tau : projective},
            },
    };
    snprintf(checkpoint.state.method, sizeof checkpoint.state.method, "%s", engine->method->name);
    memcpy(checkpoint.state.memory, engine->work.memory, sizeof checkpoint.state.memory);
    const Phase before = clock_enter(&engine->context->clock, PHASE_WRITE);
    export_point(engine, iterate->x, iterate->y, iterate->s, &checkpoint.points[0]);
    if (projective) {
        export_point(engine, sum->dx, sum->dy, NULL, &checkpoint.points[1]);
    } else {
        export_point(engine, with_best ? best->x : NULL, best->y, best->s, &checkpoint.points[1]);
    }
    if (agree(engine->context) == OK) {
        checkpoint_write(engine->context, engine->options->checkpoint, engine->data.constraint_count,
                         &checkpoint);
    }
    checkpoint_free(&checkpoint);
    clock_enter(&engine->context->clock, before);
    return engine->context->error;
}

Status save_if_due(Engine *engine, bool stopping) {
    Context *context = engine->context;
    const Options *options = engine->options;
    if (!*options->checkpoint ||
        (!stopping && team_all(context, context->rank != 0 ||
                                            MPI_Wtime() < engine->saved_at + options->checkpoint_interval))) {
        return OK;
    }
    if (save(engine) == OK) {
        log_line(context, "      saved the checkpoint %s", options->checkpoint);
        engine->saved_to_stop = stopping;
    } else if (!stopping) {
        log_line(context, "      going on without a new checkpoint: %s", context->message);
        context->error = OK;
    }
    engine->saved_at = MPI_Wtime();
    return context->error;
}

static Status load_scaled(Engine *engine, Solution *point, Scaling scaling, bool embedded, double tau,
                          double kappa) {
    TRY(engine_load(engine, point));
    space_configure(&engine->space, scaling, embedded);
    space_set_scalar(&engine->space, tau, engine->iterate.x);
    space_set_scalar(&engine->space, kappa, engine->iterate.s);
    return OK;
}

static Status restore_second_point(Engine *engine, Checkpoint *checkpoint) {
    Iterate *iterate = &engine->iterate;
    TRY(load_scaled(engine, &checkpoint->points[1], SCALING_NT, true, checkpoint->state.taus[1], 0));
    if (engine->method == &PROJECTIVE) {
        array_copy(engine->space.length, iterate->x, engine->work.directions[2].dx);
        array_copy(engine->data.constraint_count, iterate->y, engine->work.directions[2].dy);
        return OK;
    }
    iterate_find_residuals(iterate);
    const Measures measures = measure(&engine->gauge, iterate);
    engine_keep_if_best(engine, &measures, true);
    engine->best.iteration = -1; /* it has no kappa, so the iterations cannot return to it */
    return OK;
}

static Status resume(Engine *engine, Checkpoint *checkpoint) {
    const SolverState *state = &checkpoint->state;
    const Presolve *presolve = engine->presolve;
    Newton *newton = &engine->newton;
    if (state->taus[1] > 0) {
        TRY(restore_second_point(engine, checkpoint));
    }
    TRY(state->uses_qr ? newton_use_backend(newton, &QR_BACKEND) : OK);
    newton->request =
        (FactorRequest){state->single && newton->single_budget > 0, state->single ? 0 : state->shift};
    engine->work.options.correctors = (int)state->correctors;
    memcpy(engine->work.memory, state->memory, sizeof state->memory);
    TRY(load_scaled(engine, &checkpoint->points[0], (Scaling)state->scaling, state->embedded != 0,
                    state->taus[0], state->kappa / (presolve->x_scale * presolve->s_scale)));
    log_line(engine->context, "      resuming from %s, after iteration %d", engine->options->checkpoint,
             engine->iterations);
    if (engine->method == &PROJECTIVE && state->side != engine->work.options.side) {
        return fail(engine->context, ERROR_INPUT, "%s: this checkpoint is for the other --side",
                    engine->options->checkpoint);
    }
    /* Other ranks round differently, and may find a point at the very edge to be outside. */
    for (int digits = 15; !iterate_refresh(&engine->iterate); digits--) {
        if (digits == 0) {
            return fail(engine->context, ERROR_INPUT, "%s: the checkpoint's point is not in the cone",
                        engine->options->checkpoint);
        }
        nudge_inward(&engine->work, pow(10, -digits));
    }
    return OK;
}

/* A point that solves a nearby problem hugs the boundary, where Newton's method has no room to remove the new
 * residuals. So it is moved inward by as much as they amount to. */
static void warm_start(Engine *engine) {
    Iterate *iterate = &engine->iterate;
    const Space *space = &engine->space;
    double *spectrum = engine->work.spectrum;
    const double residual =
        sqrt(array_dot(engine->data.constraint_count, iterate->primal_residual, iterate->primal_residual) +
             space_dot(space, iterate->dual_residual, iterate->dual_residual));
    double outside = 0;
    for (Side side = PRIMAL; side <= DUAL; side++) {
        space_eigenvalues(space, side == PRIMAL ? iterate->x : iterate->s, spectrum);
        outside = fmax(outside, -space_least(space, spectrum, itself));
    }
    nudge_inward(&engine->work, 2 * outside + residual + 1e-12);
    if (!iterate_refresh(iterate)) {
        log_line(engine->context, "      starting afresh: the initial point cannot be moved into the cone");
        engine->method->start(&engine->work);
    }
}

Status start_engine(Engine *engine) {
    const Origins origin = engine->origin;
    Space *space = &engine->space;
    const bool warm = origin.initial && space->degree > 0;
    if (warm) {
        TRY(engine_load(engine, origin.initial));
        iterate_find_residuals(&engine->iterate);
        const Measures measures = measure_any(&engine->gauge, &engine->iterate);
        engine_keep_if_best(engine, &measures, false);
        if (engine_has_answer(engine)) {
            return OK;
        }
    }
    if (origin.checkpoint) { /* only so that engine_arm() sees the pattern of s */
        Solution copy = {engine->iterate.y, .s = {0}};
        entries_copy(engine->context, &origin.checkpoint->points[0].s, &copy.s);
        const Status status =
            agree(engine->context) == OK ? engine_load(engine, &copy) : engine->context->error;
        entries_free(&copy.s);
        TRY(status);
    }
    TRY(engine_arm(engine));
    clock_enter(&engine->context->clock, PHASE_OTHER);
    engine->saved_at = MPI_Wtime();
    space_configure(space, engine->strategy->scaling, engine->method->embedded || space->degree == 0);
    if (warm) {
        warm_start(engine);
    } else {
        engine->method->start(&engine->work);
    }
    /* A resumed solve repeats this only if it found something, as it costs a factorisation. */
    if (!warm && engine->method != &PROJECTIVE && (!origin.checkpoint || origin.checkpoint->state.dropped)) {
        examine_dependence(engine);
    }
    if (origin.checkpoint && agree(engine->context) == OK) {
        engine->newton.reuse_factor = false;
        resume(engine, origin.checkpoint);
    }
    return agree(engine->context);
}
