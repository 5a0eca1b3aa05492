/* Chubanov, "A Polynomial Projective Algorithm for Convex Feasibility Problems with Positive-Definite
 * Constraints", Algorithm 1, on the subspace Ax = b tau, or on s = c tau - A'y. A step here runs up to the
 * next rescaling.
 *
 * The iterate holds the accumulated scaling w as x, and its inverse as s, so that its frame is the paper's L.
 * The paper ends by counting rescalings, which only bounds the work here. The multipliers of the rescalings
 * are summed into an element z, orthogonal to the subspace, which bounds the least eigenvalue of every
 * solution, and which a user can check. */
#include "solver/ipm/toolkit.h"

#include "base/array.h"
#include "verify/errors.h"

#include <math.h>

enum {
    STEPS_BETWEEN_PAUSES = 16
};

typedef struct {
    int side; /* 0 for the side that has the equations, or 1 + the user's Side */
    double delta;
    double epsilon;
} Parameters;

CHECK_SETTINGS(Parameters);

static const Option OPTIONS[] = {
    {"side", "auto|primal|dual", CHOICE, offsetof(Parameters, side), 0, 0,
     "projective: the side in question (auto: SDPA's Y)"},
    {"delta", "X", REAL, offsetof(Parameters, delta), 0, 1,
     "projective: the least eigenvalue that counts (default 1e-6)"},
    {"epsilon", "X", REAL, offsetof(Parameters, epsilon), 0, M_LN2,
     "projective: rescale at |Py| <= X/n (default ln(4/3))"},
    {0},
};

typedef struct {
    Work work;
    bool primal; /* x is in question, and not s */
    double unit; /* the user's identity on that side is this one's divided by it */
    double delta;
    double epsilon;

    /* The subspace is the one for tau = 0, plus this orthogonal direction, which has tau = 1 in the frame. */
    Direction lift;
    double lift_size;
    double *y;
    double *py;
    double *u;
    /* This is the last projection. Once there is a claim, it is the point or the proof, unscaled. */
    Direction split;
    Direction sum; /* This sums the multipliers. */
    Claim claim;
    double rescalings;

    double basic_steps;
    double projection_norm;
    double eigenvalue_bound;
} State;

static void create(Work *work, Pool *pool) {
    const Parameters *given = work->choice.settings;
    const bool primal = given->side == 0 || (given->side == 1 + PRIMAL) != work->program->problem->swapped;
    *(State *)work = (State){
        .work = *work,
        .primal = primal,
        .unit = primal ? work->scales->x : work->scales->s,
        .delta = or_default(given->delta, 1e-6),
        .epsilon = or_default(given->epsilon, log(4.0 / 3)) / work->space->degree,
        .lift = direction_make(pool, work->program),
        .y = space_new_vector(work->space, pool),
        .py = work->trial_x,
        .u = work->trial_s,
        .split = direction_make(pool, work->program),
        .sum = direction_make(pool, work->program),
        .claim = CLAIM_NOTHING,
    };
}

static double *inside_part(const State *state, const Direction *split) {
    return state->primal ? split->dx : split->ds;
}

static bool prepare_projector(State *state) {
    const Work *work = &state->work;
    const Space *space = work->space;
    const bool primal = state->primal;
    const double tau = work->iterate->tau;
    Direction *lift = &state->lift;
    space_scale_dual(space, work->program->c, lift->dx);
    array_scale(space->length, primal ? 0 : 1, lift->dx);
    if (!newton_factor_alone(work->newton) || !newton_project(work->newton, lift->dx, primal ? 1 : 0, lift)) {
        return false;
    }
    /* Adding a multiple of `lift` must move one part of a split by as much as it moves the other back. */
    direction_combine(primal ? tau : -1 / tau, lift, 0, lift, lift);
    array_combine(space->length, -1, lift->dx, 0, lift->dx, lift->ds);
    space_set_scalar(space, primal ? 1 : -1, lift->dx);
    space_set_scalar(space, primal ? -1 : 1, lift->ds);
    state->lift_size = space_cone_dot(space, lift->dx, lift->dx);
    return true;
}

/* Splits a into its parts inside and outside the subspace; dy belongs with the part in ds. */
static bool project(State *state, const double *a) {
    const Space *space = state->work.space;
    Direction *split = &state->split;
    const double scalar = space_scalar(space, a);
    const double weight = space_cone_dot(space, inside_part(state, &state->lift), a) / state->lift_size;
    if (!newton_project(state->work.newton, a, 0, split)) {
        return false;
    }
    space_set_scalar(space, state->primal ? 0 : scalar, split->dx);
    space_set_scalar(space, state->primal ? scalar : 0, split->ds);
    direction_combine(1, split, weight, &state->lift, split);
    return true;
}

static double at_most(double eigenvalue, const void *bound) {
    return eigenvalue <= *(const double *)bound;
}

static double negated_below(double eigenvalue, const void *bound) {
    return fmax(0, *(const double *)bound - eigenvalue);
}

/* A u in the spectraplex with <u, Py> <= 0: the paper's least eigenvector, or all of the negative part. */
static void pick_violated(State *state, double least) {
    const Space *space = state->work.space;
    const bool theory = state->work.choice.theory;
    const double margin = 1e-12 * state->projection_norm;
    const double bound = theory ? least + margin : margin;
    double *e = state->split.dx;
    space_map(space, state->py, theory ? at_most : negated_below, &bound, state->u);
    space_identity(space, e);
    array_scale(space->length, 1 / space_dot(space, e, state->u), state->u);
}

/* The point L^-1 Py, divided by its tau. */
static bool accept_interior(State *state) {
    const Work *work = &state->work;
    Direction *point = &state->split;
    if (!project(state, state->y)) {
        return false;
    }
    const double scaled_tau = space_scalar(work->space, inside_part(state, point));
    const double tau = state->primal ? scaled_tau * work->iterate->tau : scaled_tau / work->iterate->tau;
    space_unscale_primal(work->space, point->dx, point->dx);
    direction_combine(1 / tau, point, 0, point, point);
    state->claim = state->primal ? CLAIM_INTERIOR_X : CLAIM_INTERIOR_S;
    state->eigenvalue_bound = INFINITY;
    return true;
}

/* Moves y toward u, as far as shortens Py. */
static void take_basic_step(State *state) {
    const Space *space = state->work.space;
    const double *pu = inside_part(state, &state->split);
    const double uu = space_cone_dot(space, pu, pu);
    const double uy = space_cone_dot(space, pu, state->py);
    const double alpha = fmin(1, fmax(0, (uu - uy) / (uu - 2 * uy + square(state->projection_norm, NULL))));
    array_combine(space->length, alpha, state->y, 1 - alpha, state->u, state->y);
    array_combine(space->length, alpha, state->py, 1 - alpha, pu, state->py);
}

/* Basic steps from the centre of the spectraplex, until Py is interior or short. */
static bool shorten_projection(State *state) {
    const Space *space = state->work.space;
    const double epsilon = state->epsilon;
    space_identity(space, state->y);
    array_scale(space->length, 1 / space->degree, state->y);
    if (!project(state, state->y)) {
        return false;
    }
    array_copy(space->length, inside_part(state, &state->split), state->py);
    for (int64_t count = 0;; count++) {
        const double least = space_least_eigenvalue(space, PRIMAL, state->py);
        state->basic_steps = (double)count;
        state->projection_norm = sqrt(space_cone_dot(space, state->py, state->py));
        if (least > 1e-10) { /* clear of the projection's rounding */
            return accept_interior(state);
        }
        if (state->projection_norm <= epsilon) {
            return true;
        }
        pick_violated(state, least);
        if (state->basic_steps > 1 / (epsilon * epsilon) || !project(state, state->u) || /* Lemma 5 */
            (count % STEPS_BETWEEN_PAUSES == 0 &&
             pause_for_stop(space->context, "basic steps", square(epsilon / state->projection_norm, NULL)))) {
            return false;
        }
        take_basic_step(state);
    }
}

/* The multipliers give an element that is orthogonal to the subspace: (-A'dy, b'dy), or (dx, -<c,dx>). */
static double proven_bound(const State *state, const Direction *multipliers) {
    const Program *program = state->work.program;
    const Space *space = program->space;
    double *z = state->u;
    if (state->primal) {
        program_slack(program, 0, multipliers->dy, z);
    } else {
        array_copy(space->length, multipliers->dx, z);
    }
    space_set_scalar(space, 0, z);
    const double scalar =
        state->primal ? vector_dot(program->b, multipliers->dy) : -space_dot(space, program->c, z);
    return interior_bound(space, z, state->unit * scalar);
}

static double inverse_of_one_plus(double eigenvalue, const void *data) {
    (void)data;
    return 1 / (1 + eigenvalue);
}

static double one_plus(double eigenvalue, const void *data) {
    (void)data;
    return 1 + eigenvalue;
}

/* L := L_{e+y} L, which acts on x or, through the adjoint frame, on s. */
static bool rescale(const State *state) {
    const Space *space = state->work.space;
    Iterate *iterate = state->work.iterate;
    space_map(space, state->y, state->primal ? inverse_of_one_plus : one_plus, NULL, iterate->x);
    space_unscale_primal(space, iterate->x, iterate->x);
    space_map(space, iterate->x, reciprocal, NULL, iterate->s);
    return iterate_refresh(iterate);
}

static void start(Work *work) {
    const State *state = (State *)work;
    const double w = state->primal ? 1 / state->unit : state->unit;
    iterate_start(work->iterate, w, 1 / w);
}

/* Each rescaling multiplies the largest determinant of a solution of trace 1 by 2 / e^epsilon or more. That
 * is at most n^-n, and at least delta^n at first if there is an interior. */
static bool is_past_bound(const State *state) {
    const double n = state->work.space->degree;
    return state->rescalings * (M_LN2 - n * state->epsilon) > n * fmax(0, -log(n * state->delta));
}

static Step step(Work *work) {
    State *state = (State *)work;
    Direction *latest = &state->split;
    if (!prepare_projector(state) || !shorten_projection(state)) {
        return STEP_FAILED;
    }
    if (state->claim != CLAIM_NOTHING) {
        return STEP_FINAL;
    }
    if (!project(state, state->y)) {
        return STEP_FAILED;
    }
    space_unscale_primal(work->space, latest->dx, latest->dx);
    direction_combine(1 + state->projection_norm, &state->sum, 1, latest, &state->sum);
    const double by_latest = proven_bound(state, latest);
    state->eigenvalue_bound = fmin(by_latest, proven_bound(state, &state->sum));
    if (state->eigenvalue_bound > state->delta) {
        state->rescalings++;
        return !is_past_bound(state) && rescale(state) ? STEP_TAKEN : STEP_FAILED;
    }
    if (state->eigenvalue_bound < by_latest) {
        direction_combine(0, latest, 1, &state->sum, latest);
    }
    state->claim = state->primal ? CLAIM_NO_INTERIOR_X : CLAIM_NO_INTERIOR_S;
    return STEP_FINAL;
}

static void log_step(const Work *work, int iteration) {
    const State *state = (const State *)work;
    Context *context = work->space->context;
    log_line(context, "%4d  %11.0f  %7.1e  %29.1e  %7.2f", iteration, state->basic_steps,
             state->projection_norm, state->eigenvalue_bound, clock_total(&context->clock));
}

/* The side in question gets the point, or the other side gets the proof; the remaining side is zero. Without
 * either, the best point is the one that the scaling takes to the identity. */
static Conclusion finding(Work *work) {
    const State *state = (State *)work;
    const Claim claim = state->claim;
    Point point = {state->split.dx, state->split.dy, state->split.ds, 1, 0};
    if (claim == CLAIM_NOTHING) {
        point = iterate_point(work->iterate);
        point_scale(work->space, state->primal ? 1 / point.tau : 0, state->primal ? 0 : point.tau, point);
        point.tau = 1;
    } else {
        const bool in_x = claim == CLAIM_INTERIOR_X || claim == CLAIM_NO_INTERIOR_S;
        program_slack(work->program, claim == CLAIM_INTERIOR_S, point.y, point.s);
        point_scale(work->space, in_x, !in_x, point);
    }
    return (Conclusion){point, claim, state->delta};
}

static const Advice *advice(const Work *work) {
    static const Advice no_proof = {"the paper's bound on rescalings has passed: by its count there is no "
                                    "interior, but there is no proof to write",
                                    "raise --delta", LIKE_THIS_SOLVE};
    static const Advice inexact = {"rounding has spoilt the projections", "raise --delta", LIKE_THIS_SOLVE};
    return is_past_bound((const State *)work) ? &no_proof : &inexact;
}

static void save(const Work *work, MethodRecord *record) {
    record->side = ((const State *)work)->primal ? PRIMAL : DUAL;
    record->numbers[0] = ((const State *)work)->rescalings;
}

static const char *load(Work *work, const MethodRecord *record) {
    ((State *)work)->rescalings = record->numbers[0];
    return (record->side == PRIMAL) == ((State *)work)->primal ? NULL
                                                               : "this checkpoint is for the other --side";
}

static Point own_point(const Work *work) {
    const Direction *sum = &((const State *)work)->sum;
    return (Point){sum->dx, sum->dy, NULL, 1, 0};
}

static const TraceColumn TRACE[] = {
    COLUMN(basic_steps), COLUMN(projection_norm), COLUMN(eigenvalue_bound), {0}};

static const Decision DECISION = {"iter  basic steps     |Py|  bound on the least eigenvalue  seconds",
                                  log_step, finding};

static const StepRule RULE = {
    RULE_BASICS,           .needs_embedding = true, .start = start,
    .decision = &DECISION, .advice = advice,        .save = save,
    .load = load,          .own_point = own_point,
};

const Method PROJECTIVE = {
    .solver = &INTERIOR_POINT_SOLVER,
    .rule = &RULE,
    .trace = TRACE,
    .needs = {.solves = SOLVES_TO_ROUNDING},
    .has_own_path = true,
    .decides_interior = true,
    .options = OPTIONS,
};
