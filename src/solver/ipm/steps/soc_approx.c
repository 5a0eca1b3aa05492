/* Chua, "The Primal-Dual Second-Order Cone Approximations Algorithm for Symmetric Cone Programming", section
 * 3. A step here is one dual and one primal subproblem. Newton steps toward a fixed mu find the first pair.
 */
#include "solver/ipm/toolkit.h"

#include "base/array.h"

#include <math.h>

enum {
    MOST_STARTING_STEPS = 100
};

typedef struct {
    double radius;
} Parameters;

static const Option OPTIONS[] = {
    {"radius", "X", REAL, offsetof(Parameters, radius), 0, 1,
     "soc-approx: the paper's r (default 0.9, in theory 0.5)"},
    {0},
};

typedef struct {
    Work work;
    Direction direction;
    Direction of_e; /* the projection of the fixed side's multiple of the identity */
    bool has_pair;
    double target_mu;
    double starting_steps;

    double alternating;
    double radius;
} State;

static void create(Work *work, Pool *pool) {
    State *state = (State *)work;
    state->direction = direction_make(pool, work->program);
    state->of_e = direction_make(pool, work->program);
    if (work->choice.theory && work->space->degree <= 2) { /* Theorem 6 */
        fail(pool->context, ERROR_INPUT, "%s", "--step theory needs a cone of rank above 2");
    }
}

/* Theorem 6's rate is best near 1/2; in practice a wider cone goes faster. */
static double radius_of(const Work *work) {
    const Parameters *given = work->choice.settings;
    return or_default(given->radius, work->choice.theory ? 0.5 : 0.9);
}

/* The least r for which the iterate is in N_2(r). */
static double present_radius(const Work *work) {
    return sqrt(work->space->degree) * sine_to_identity(work, work->space->v, square);
}

static void start(Work *work) {
    start_at_identity(work);
    ((State *)work)->target_mu = work->iterate->mu;
}

static bool approach_first_pair(State *state) {
    Work *work = &state->work;
    Direction *direction = &state->direction;
    const double mu = or_default(state->target_mu, work->iterate->mu);
    space_blend(work->space, (Blend){.primal = -1, .inverse = mu}, direction->dx);
    if (!newton_factor(work->newton) || !newton_solve(work->newton, direction->dx, 1, EXACT, direction)) {
        return false;
    }
    const Steps reach = space_boundary(work->space, direction->dx, direction->ds, 2);
    work->steps = (Steps){fmin(1, 0.9 * reach.primal), fmin(1, 0.9 * reach.dual)};
    if (!iterate_move(work->iterate, direction, true, &work->steps) ||
        ++state->starting_steps > MOST_STARTING_STEPS) {
        return false;
    }
    state->has_pair =
        work->steps.primal == 1 && work->steps.dual == 1 && present_radius(work) <= radius_of(work);
    return true;
}

/* Section 3.3. Among the points perpendicular + a p, the least a with (tr U)^2 = (n - r^2) |U|^2 and tr U >
 * 0. `e` is a multiple of the identity, and p its projection. */
static double least_root(const Work *work, const double *e, const double *perpendicular, const double *p) {
    const Space *space = work->space;
    const double k = (1 - square(radius_of(work), NULL) / space->degree) * space_dot(space, e, e);
    const double t = space_dot(space, e, perpendicular);
    const double q = space_dot(space, e, p);
    const double size = space_cone_dot(space, perpendicular, perpendicular);
    const double root = sqrt(q * k * (t * t + (q - k) * size));
    if (!(q > 1e-24 * k)) {
        return 0; /* this side has nowhere to move */
    }
    return t >= 0 ? (k * size - t * t) / (t * q + root) : (root - t * q) / (q * (q - k));
}

/* Takes the frame in which the variable that stays is sqrt(mu) e, and projects that point in it. */
static bool hold_fixed(Work *work, Side side, double *e, Direction *of_e) {
    Space *space = work->space;
    const Iterate *iterate = work->iterate;
    double *partner = work->trial_x;
    space_map(space, side == PRIMAL ? iterate->x : iterate->s, reciprocal, NULL, partner);
    array_scale(space->length, iterate->mu, partner);
    space_identity(space, e);
    array_scale(space->length, sqrt(iterate->mu), e);
    return space_scale(space, side == PRIMAL ? iterate->x : partner, side == PRIMAL ? partner : iterate->s) &&
           newton_factor_alone(work->newton) && newton_project(work->newton, e, 0, of_e);
}

/* (SOCD): s moves in the range of A'. */
static bool dual_half(State *state) {
    Work *work = &state->work;
    double *e = work->trial_s;
    Direction *of_e = &state->of_e;
    Direction *of_s = &state->direction;
    if (!hold_fixed(work, PRIMAL, e, of_e)) {
        return false;
    }
    space_scale_dual(work->space, work->iterate->s, of_s->dx);
    if (!newton_project(work->newton, of_s->dx, 0, of_s)) {
        return false;
    }
    direction_combine(least_root(work, e, of_s->dx, of_e->ds), of_e, -1, of_s, of_s);
    array_zero(work->space->length, of_s->dx);
    of_s->eta = 1;
    return move(work, of_s, 1);
}

/* (SOCP*): x moves in the null space of A. */
static bool primal_half(State *state) {
    Work *work = &state->work;
    const Space *space = work->space;
    double *e = work->trial_s;
    Direction *of_e = &state->of_e;
    Direction *of_b = &state->direction;
    array_zero(space->length, of_b->dx);
    if (!hold_fixed(work, DUAL, e, of_e) || !newton_project(work->newton, of_b->dx, 1, of_b)) {
        return false;
    }
    array_add(space->length, least_root(work, e, of_b->dx, of_e->dx), of_e->dx, of_b->dx);
    space_unscale_primal(space, of_b->dx, of_b->dx);
    return iterate_replace_x(work->iterate, of_b->dx);
}

static Step step(Work *work) {
    State *state = (State *)work;
    state->alternating = state->has_pair;
    const bool moved = state->has_pair ? dual_half(state) && primal_half(state) : approach_first_pair(state);
    state->radius = present_radius(work);
    return moved ? STEP_TAKEN : STEP_FAILED;
}

static const Advice *advice(const Work *work) {
    static const Advice lost = {"soc-approx lost its strictly feasible pair to rounding, as happens when the "
                                "problem has next to no interior",
                                TAKE_NEWTON_STEPS, LIKE_NEWTON_STEPS};
    static const Advice never_had = {
        "soc-approx found no strictly feasible pair to start from, so the problem seems to have no interior",
        TAKE_NEWTON_STEPS, LIKE_NEWTON_STEPS};
    return ((const State *)work)->has_pair ? &lost : &never_had;
}

static void save(const Work *work, MethodRecord *record) {
    const State *state = (const State *)work;
    *record = (MethodRecord){.numbers = {state->has_pair, state->target_mu, state->starting_steps}};
}

static const char *load(Work *work, const MethodRecord *record) {
    State *state = (State *)work;
    state->has_pair = record->numbers[0] != 0;
    state->target_mu = record->numbers[1];
    state->starting_steps = record->numbers[2];
    return NULL;
}

static const TraceColumn TRACE[] = {COLUMN(alternating), COLUMN(radius), {0}};

static const StepRule RULE = {
    RULE_BASICS, .start = start, .patience = papers_patience, .advice = advice, .save = save, .load = load,
};

const Method SOC_APPROX = {
    .solver = &INTERIOR_POINT_SOLVER,
    .rule = &RULE,
    .trace = TRACE,
    .needs = {.solves = SOLVES_EXACT},
    .has_own_path = true,
    .options = OPTIONS,
};
