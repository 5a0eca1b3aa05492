/* Mehrotra's predictor-corrector method, followed by correctors that split the outlying eigenvalues off the
 * trial point's complementarity. It runs from an infeasible start, or in the embedding. */
#include "solver/ipm/least_squares.h"
#include "solver/ipm/toolkit.h"

#include <math.h>

static const double TRIAL_EXTENSION = 0.2;
static const double SHORT_STEP = 0.3;
static const double BAND_LOW = 0.3;
static const double BAND_HIGH = 3;
static const double LONGEST_STEP = 1.12; /* Beyond this the boundary no longer shortens a full step. */

/* A distance from the central path, as a share of the root of mu. */
static const double CENTRED = 1e-3;

enum {
    FALLBACK_CORRECTORS = 4,
    CENTRING_SOLVES = 4,
};

typedef struct {
    Work work;
    Direction direction;
    Direction corrector;
    Direction candidate;
    int most_correctors;
    bool has_matrix;

    double sigma;
    double correctors;
    double refinements;
} State;

static void create(Work *work, Pool *pool) {
    State *state = (State *)work;
    state->direction = direction_make(pool, work->program);
    state->corrector = direction_make(pool, work->program);
    state->candidate = direction_make(pool, work->program);
    state->most_correctors = work->correctors;
    const Problem *problem = work->program->problem;
    for (int64_t block = 0; block < problem->block_count; block++) {
        state->has_matrix |= traits_of(problem->blocks[block].kind)->is_matrix;
    }
}

static Steps reach_of(const Work *work, const Direction *direction, double limit) {
    const Steps reach = space_boundary(work->space, direction->dx, direction->ds, limit);
    const double both = fmin(reach.primal, reach.dual);
    return work->space->embedded ? (Steps){both, both} : reach;
}

/* Forms the trial point, and returns its mu. */
static double trial_mu(Work *work, const Direction *direction, Steps steps) {
    form_trial_point(work, direction, steps);
    return space_dot(work->space, work->trial_x, work->trial_s) / work->space->degree;
}

/* The move that brings an eigenvalue into the band around *data. */
static double pull_into_band(double eigenvalue, const void *data) {
    const double centre = *(const double *)data;
    const double move = fmin(fmax(eigenvalue, BAND_LOW * centre), BAND_HIGH * centre) - eigenvalue;
    return fmax(move, -BAND_HIGH * centre);
}

static double merit_of(Steps reach) {
    return fmin(reach.primal, reach.dual) + 0.5 * (reach.primal + reach.dual);
}

/* Adds one corrector to the direction if that lengthens its reach; returns whether another may pay. */
static bool correct(State *state, double target_mu, Steps *reach) {
    static const double weights[] = {1, 1.5, 0.5};
    Work *work = &state->work;
    Direction *direction = &state->direction;
    Direction *corrector = &state->corrector;
    Direction *candidate = &state->candidate;
    const Steps trial = {fmin(1, reach->primal + TRIAL_EXTENSION), fmin(1, reach->dual + TRIAL_EXTENSION)};
    const double centre = fmax(trial_mu(work, direction, trial), target_mu);
    space_jordan(work->space, work->trial_x, work->trial_s, corrector->dx);
    space_map(work->space, corrector->dx, pull_into_band, &centre, corrector->dx);
    space_divide(work->space, corrector->dx);
    if (!newton_solve(work->newton, corrector->dx, 0, EXACT, corrector)) {
        return false;
    }
    const double before = merit_of(*reach);
    double best_weight = 0;
    for (int i = 0; i < COUNT_OF(weights); i++) {
        direction_combine(1, direction, weights[i], corrector, candidate);
        const Steps longer = reach_of(work, candidate, LONGEST_STEP);
        if (merit_of(longer) > merit_of(*reach)) {
            *reach = longer;
            best_weight = weights[i];
        }
    }
    if (best_weight > 0) {
        direction_combine(1, direction, best_weight, corrector, direction);
    }
    return merit_of(*reach) > 1.01 * before;
}

/* A side that has an interior needs no residual, and a dual one costs a product with H in each iteration. */
static Removal removal_for(const Work *work, double eta, double sigma) {
    const bool embedded = work->space->embedded;
    const double share = fmin(eta, 1 - sigma * (embedded ? 1 : work->residual_lead));
    return (Removal){share, !embedded && newton_slack_dwarfs_residual(work->newton) ? eta : share};
}

static Step step(Work *work) {
    State *state = (State *)work;
    const Space *space = work->space;
    const double mu = work->iterate->mu;
    const double eta = space->embedded ? 1 : 1 - work->residual_kept;
    Direction *direction = &state->direction;

    space_blend(space, (Blend){.primal = -1}, direction->dx);
    if (!newton_factor(work->newton) || !newton_solve(work->newton, direction->dx, eta, ROUGH, direction)) {
        return STEP_FAILED;
    }
    for (Side side = PRIMAL; side <= DUAL; side++) {
        work->has_interior[side] = work->has_interior[side] || newton_can_remove_residual(work->newton, side);
    }
    if (work->is_warm && work->has_interior[PRIMAL] && !work->has_interior[DUAL]) {
        work->has_interior[DUAL] = newton_can_remove_residual_with_y(work->newton, &state->corrector);
    }
    const Steps affine = reach_of(work, direction, 1);
    const double shorter = fmin(affine.primal, affine.dual);
    const double ratio = fmin(1, fmax(0, trial_mu(work, direction, affine) / mu));
    /* Matrix blocks need more centring after a short step than Mehrotra's cube gives. */
    const double power = state->has_matrix ? fmax(1, 3 * shorter * shorter) : 3;
    const double sigma = fmax(pow(ratio, power), space->embedded ? 0 : work->gap_kept);

    double *target = work->trial_x;
    space_blend(space, (Blend){.primal = -1, .inverse = sigma * mu}, target);
    space_subtract_product(space, direction->dx, direction->ds, target);
    if (!newton_solve_apart(work->newton, target, removal_for(work, eta, sigma), EXACT, direction)) {
        return STEP_FAILED;
    }
    Steps reach = reach_of(work, direction, LONGEST_STEP);

    /* After a short step a corrector pays, whatever it costs. */
    const int wanted = MAX(state->most_correctors, fmin(reach.primal, reach.dual) < SHORT_STEP ? 2 : 0);
    const int correctors = space->scaling == SCALING_NT ? wanted : 0;
    int corrections = 0;
    while (corrections < correctors && fmin(reach.primal, reach.dual) < 1 &&
           correct(state, sigma * mu, &reach)) {
        corrections++;
    }
    /* If a corrector was cut short, a resumed run would differ. */
    if (space->context->stop_reason != STOP_NONE) {
        return STEP_FAILED;
    }
    state->sigma = sigma;
    state->correctors = corrections;
    state->refinements = newton_refinements(work->newton);

    const double fraction = 0.9 + 0.09 * fmin(1, fmin(reach.primal, reach.dual));
    work->steps = (Steps){fmin(1, fraction * reach.primal), fmin(1, fraction * reach.dual)};
    return iterate_move(work->iterate, direction, true, &work->steps) ? STEP_TAKEN : STEP_FAILED;
}

static double length_in_frame(const Space *space, const Direction *direction, double mu) {
    return sqrt((space_cone_dot(space, direction->dx, direction->dx) +
                 space_cone_dot(space, direction->ds, direction->ds)) /
                mu);
}

/* Each solve takes the second-order term from the one before, for as long as they converge. */
static Step centre(Work *work) {
    State *state = (State *)work;
    const Space *space = work->space;
    const double mu = work->iterate->mu;
    const Blend to_centre = {.primal = -1, .inverse = mu};
    Direction *direction = &state->direction;
    Direction *next = &state->candidate;
    space_blend(space, to_centre, direction->dx);
    if (!newton_factor(work->newton) || !newton_solve(work->newton, direction->dx, 0, EXACT, direction)) {
        return STEP_FAILED;
    }
    double change = length_in_frame(space, direction, mu);
    for (state->correctors = 0; state->correctors + 1 < CENTRING_SOLVES && change > CENTRED;
         state->correctors++) {
        space_blend(space, to_centre, next->dx);
        space_subtract_product(space, direction->dx, direction->ds, next->dx);
        if (!newton_solve(work->newton, next->dx, 0, EXACT, next)) {
            return STEP_FAILED;
        }
        direction_combine(1, next, -1, direction, &state->corrector);
        const double next_change = length_in_frame(space, &state->corrector, mu);
        if (!(next_change < change)) {
            break;
        }
        change = next_change;
        direction_combine(1, next, 0, next, direction);
    }
    const double length = fmin(1, 0.9 * common_boundary(work, direction, LONGEST_STEP));
    state->sigma = 1;
    state->refinements = newton_refinements(work->newton);
    work->steps = (Steps){length, length};
    if (!iterate_move(work->iterate, direction, true, &work->steps)) {
        return STEP_FAILED;
    }
    return change <= CENTRED ? STEP_FINAL : STEP_TAKEN;
}

/* A matrix block seldom gains, and recovers slowly from a start that is too small. */
static void guess(Work *work) {
    State *state = (State *)work;
    if (!state->has_matrix) {
        move_to_least_squares(work, &state->direction, &state->corrector);
    }
}

static int patience(MethodChoice choice) {
    (void)choice;
    return 8;
}

static const char *complaint(MethodChoice choice) {
    return choice.theory ? "--step theory needs a --method from one of the papers" : NULL;
}

static void after_fallback(Work *work) {
    State *state = (State *)work;
    state->most_correctors = MAX(state->most_correctors, FALLBACK_CORRECTORS);
}

static void save(const Work *work, MethodRecord *record) {
    record->correctors = ((const State *)work)->most_correctors;
}

static const char *load(Work *work, const MethodRecord *record) {
    ((State *)work)->most_correctors = (int)record->correctors;
    return NULL;
}

static const TraceColumn TRACE[] = {COLUMN(sigma), COLUMN(correctors), COLUMN(refinements), {0}};

static const StepRule RULE = {
    RULE_BASICS,
    .start = start_at_identity,
    .guess = guess,
    .patience = patience,
    .after_fallback = after_fallback,
    .save = save,
    .load = load,
    .centre = centre,
};

const Method PREDICTOR_CORRECTOR = {
    .solver = &INTERIOR_POINT_SOLVER,
    .rule = &RULE,
    .trace = TRACE,
    .needs = {.solves = SOLVES_INEXACT, .hkm = SCALING_HKM},
    .iteration_limit = 400,
    .complaint = complaint,
};
