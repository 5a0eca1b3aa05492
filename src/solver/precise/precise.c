/* The precise solver: an interior-point method that starts in doubles, and turns to wider arithmetic whenever
 * a step would be too inexact. Such a step is never taken, so each width goes on from a well-centred point.
 */
#include "solver/precise/precise_judge.h"
#include "solver/precise/precise_start.h"
#include "solver/precise/precise_step.h"
#include "solver/report.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

/* The errors are brought to this share of the tolerance, since those of a doubled block may double as it is
 * written. */
static const double AIM = 0.25;

/* Rows depend on others if their pivots at the start are below 2 to minus these, in doubles and in
 * double-doubles. */
enum {
    SUSPECT_BITS = 36,
    DEPENDENT_BITS = 88,
};

/* At the start, M is AA' in the start's units. */
static Status count_weak_rows(PreciseState *state, int bits, int pivot_bits, int *count) {
    TRY(precise_set_width(state, bits));
    const bool is_factored = start_cold(state->e) && embedding_factor(state->e, pivot_bits, false);
    *count = 0;
    for (int i = 0; is_factored && i < state->setting.space.m; i++) {
        *count += state->e->factor.was_raised[i];
    }
    return OK;
}

static Status suspend_dependent_rows(PreciseState *state) {
    int count = 0;
    TRY(count_weak_rows(state, DOUBLE_BITS, SUSPECT_BITS, &count));
    if (count > 0) {
        TRY(count_weak_rows(state, DOUBLE_DOUBLE_BITS, DEPENDENT_BITS, &count));
    }
    if (count > 0) {
        memcpy(state->setting.is_suspended, state->e->factor.was_raised,
               (size_t)state->setting.space.m * sizeof(bool));
        log_line(state->pool.context, "      leaving %d dependent constraints out of the Schur complement",
                 count);
    }
    return OK;
}

/* A stored point has been divided by its tau, which is then rounded without harm. */
static Status resume(PreciseState *state, const Checkpoint *stored) {
    TRY(precise_set_width(
        state, MAX(state->launch.input->bits, (int)fmin(fmax(stored->state.numbers[0], 0), MOST_BITS))));
    Embedding *e = state->e;
    const Arithmetic *a = &e->program.a;
    TRY(precise_point_load(&e->program, &stored->points[0].digits, BLOCKS_AS_STORED, &e->point));
    e->point.tau = scalar_of(a, stored->state.taus[0]);
    precise_point_scale(&e->program, e->point.tau, e->point.tau, &e->point);
    precise_dots(&e->program, 1, &(Dot){e->point.x, e->point.s, &e->gap});
    e->point.kappa =
        scalar_product(a, scalar_multiple(a, stored->state.kappa, e->gap), scalar_inverse(a, e->point.tau));
    if (!embedding_find_frame(e)) {
        precise_restart(state, "the checkpoint's point is not in the interior");
    }
    return state->pool.context->error;
}

static Status start_warm(PreciseState *state, const Digits *digits) {
    const int bits = MAX(DOUBLE_DOUBLE_BITS, MIN(width_for_digits(digits->count), state->plan->likely_bits));
    TRY(precise_set_width(state, state->launch.input->bits > 0 ? state->launch.input->bits : bits));
    Embedding *e = state->e;
    e->point.tau = scalar_of(&e->program.a, 1);
    e->point.kappa = scalar_of(&e->program.a, 0);
    TRY(precise_point_load(&e->program, digits, BLOCKS_AS_GIVEN, &e->point));
    precise_read_point(state);
    state->is_warm = true;
    if (!move_inward(e, state->launch.progress->errors.worst)) {
        precise_restart(state, "the initial point is too far from a solution");
    }
    return state->pool.context->error;
}

static Status start(PreciseState *state) {
    const Start *given = state->launch.start;
    state->keeps_all_rows = given->kind == START_RESUMED && given->stored.state.numbers[1] != 0;
    state->records = (Records){INFINITY, INFINITY, 1, 0};
    if (!state->keeps_all_rows) {
        TRY(suspend_dependent_rows(state));
    }
    if (given->kind == START_RESUMED) {
        return resume(state, &given->stored);
    }
    if (given->kind == START_WARM) {
        return start_warm(state, &given->stored.points[0].digits);
    }
    TRY(precise_set_width(state, state->launch.input->bits));
    precise_restart(state, NULL);
    return state->pool.context->error;
}

static Status create(Context *context, Launch launch, void **self) {
    PreciseState *state = *self = pool_own(context, sizeof *state);
    TRY(agree(context));
    Pool *pool = &state->pool;
    Setting *setting = &state->setting;
    state->launch = launch;
    state->plan = launch.estimate->plan;
    state->best_error = NAN;
    state->ray = CLAIM_NOTHING;
    state->probe = probe_start(launch.input->claimed);
    setting->tolerance = launch.input->claimed ? DEPTH_OF_A_PROBE : AIM * launch.input->tolerance;
    TRY(setting_create(pool, state->plan, launch.input->decimals, setting));
    TRY(start(state));
    launch.progress->traced = state;
    launch.progress->degree = setting->space.degree + 1;
    report_newton_heading(context);
    launch.progress->is_over = !precise_judge_point(state);
    return context->error;
}

static bool take_rows_back(PreciseState *state) {
    state->keeps_all_rows = true;
    memset(state->setting.is_suspended, 0, (size_t)state->setting.space.m * sizeof(bool));
    return precise_restart(state, "some constraints are only nearly dependent, or contradict the others");
}

static Step step(void *self) {
    PreciseState *state = self;
    Progress *progress = state->launch.progress;
    for (;;) {
        const Move move =
            precise_step(state->e, (Ambition){precise_correctors(state->plan, (int)state->bits),
                                              fmin(0.1, fmax(state->blur, 0.3 * state->setting.tolerance /
                                                                              progress->errors.worst))});
        progress->cost += precise_iteration_cost(state->plan, (int)state->bits);
        if (move.end == MOVE_MADE) {
            state->length = move.length;
            state->sigma = move.sigma;
            progress->gap = number_value(&state->e->program.a, state->e->gap.at);
            return STEP_TAKEN;
        }
        if (move.end == MOVE_STOPPED || should_stop(state->pool.context) ||
            !(move.end == MOVE_LACKS_ROWS ? take_rows_back(state) : precise_widen(state))) {
            return STEP_FAILED;
        }
    }
}

static Status assess(Context *context, Launch launch, void *self, Step last) {
    launch.progress->is_over = last == STEP_FAILED || !precise_judge_point(self);
    return context->error;
}

/* This is a copy of the point in the workspace, which is free between steps. */
static PrecisePoint spare_copy(Embedding *e, const PrecisePoint *point) {
    PrecisePoint copy = {e->dx, e->rows[0], .s = e->work};
    precise_point_copy(&e->program, point, &e->program, &copy);
    return copy;
}

static Status store_divided(Embedding *e, const PrecisePoint *point, BlockLayout layout, Solution *solution) {
    PrecisePoint copy = spare_copy(e, point);
    const Scalar inverse = scalar_inverse(&e->program.a, point->tau);
    precise_point_scale(&e->program, inverse, inverse, &copy);
    return precise_point_store(&e->program, &copy, layout, solution);
}

/* Kappa is saved as the share of <x,s> that tau kappa is, since it may be too small for a double. */
static Status save(void *self, Checkpoint *checkpoint) {
    const PreciseState *state = self;
    Embedding *e = state->e;
    const Arithmetic *a = &e->program.a;
    Scalar xs;
    precise_dots(&e->program, 1, &(Dot){e->point.x, e->point.s, &xs});
    checkpoint->state.taus[0] = number_value(a, e->point.tau.at);
    checkpoint->state.kappa = scalar_ratio(a, scalar_product(a, e->point.tau, e->point.kappa), xs);
    checkpoint->state.numbers[0] = state->bits;
    checkpoint->state.numbers[1] = state->keeps_all_rows;
    return store_divided(e, &e->point, BLOCKS_AS_STORED, &checkpoint->points[0]);
}

/* A ray gets an objective of size 1, and zero on the other side. */
static Status store_ray(Embedding *e, Claim claim, Solution *ray) {
    const Arithmetic *a = &e->program.a;
    PrecisePoint copy = spare_copy(e, &e->point);
    const Scalar zero = scalar_of(a, 0);
    const Scalar size =
        claim == CLAIM_DUAL_RAY ? e->residuals.by : scalar_difference(a, zero, e->residuals.cx);
    precise_point_scale(&e->program, claim == CLAIM_DUAL_RAY ? zero : scalar_inverse(a, size),
                        claim == CLAIM_DUAL_RAY ? scalar_inverse(a, size) : zero, &copy);
    ray->claim = claim;
    return precise_point_store(&e->program, &copy, BLOCKS_AS_GIVEN, ray);
}

static Status extract(void *self, bool is_dropped, Findings *findings) {
    (void)is_dropped;
    const PreciseState *state = self;
    findings->advice = state->advice;
    findings->signs.has_converged = state->best_error <= state->setting.tolerance;
    findings->signs.bits = (int)state->bits;
    findings->signs.depth = -log10(embedding_progress(state->e));
    findings->signs.probed = state->probe.found;
    if (state->probe.claimed) {
        return OK;
    }
    TRY(store_divided(state->e, &state->e->best, BLOCKS_AS_GIVEN, &findings->solution));
    return state->ray == CLAIM_NOTHING ? OK : store_ray(state->e, state->ray, &findings->ray);
}

static void destroy(void *self) {
    PreciseState *state = self;
    embedding_destroy(&state->e);
    setting_destroy(&state->setting);
    pool_release(&state->pool);
}

static const TraceColumn TRACE[] = {{"bits", offsetof(PreciseState, bits)},
                                    {"sigma", offsetof(PreciseState, sigma)},
                                    {"step", offsetof(PreciseState, length)},
                                    {0}};

static const Solver SOLVER = {.takes_decimals = true,
                              .analyse = analyse_precise,
                              .create = create,
                              .step = step,
                              .assess = assess,
                              .save = save,
                              .extract = extract,
                              .destroy = destroy};

const Method PRECISE = {.solver = &SOLVER, .trace = TRACE, .iteration_limit = 3000};
