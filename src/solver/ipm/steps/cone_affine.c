/* Berkelaar, Sturm and Zhang, "Polynomial Primal-Dual Cone Affine Scaling for Semidefinite Programming". */
#include "solver/ipm/toolkit.h"

#include <math.h>

enum {
    BISECTIONS = 3
};

static const double WIDEST_BETA = 0.95;
static const double BETA_RATIO = 0.8;

typedef struct {
    double beta;
} Parameters;

static const Option OPTIONS[] = {
    {"beta", "X", REAL, offsetof(Parameters, beta), 0, 1,
     "cone-affine: the cone's width, or the most that a search tries"},
    {0},
};

typedef struct {
    Work work;
    Direction for_e; /* the directions for D = e and for D = v */
    Direction for_v;
    Direction combined;
    double widest; /* beta */

    double beta;
    double gamma;
    double delta;
} State;

static void create(Work *work, Pool *pool) {
    State *state = (State *)work;
    state->for_e = direction_make(pool, work->program);
    state->for_v = direction_make(pool, work->program);
    state->combined = direction_make(pool, work->program);
    const double proven = 0.5 / sqrt(work->space->degree); /* Lemma 4.6 */
    state->widest = or_default(((const Parameters *)work->choice.settings)->beta,
                               work->choice.theory ? proven : WIDEST_BETA);
    if (work->choice.theory && state->widest > proven) {
        fail(pool->context, ERROR_INPUT,
             "--step theory needs --beta at most 1/(2 sqrt(n)), which is %.6g here", proven);
    }
}

static double one(double v, const void *data) {
    (void)v;
    (void)data;
    return 1;
}

static double root(double product, const void *data) {
    (void)data;
    return sqrt(product);
}

typedef struct {
    double delta; /* (14) */
    double mean;  /* tr v / n */
} Position;

/* (16) */
static double gamma_of(double beta, double delta) {
    return sqrt((2 - beta * beta - delta * delta) / (beta * beta - delta * delta));
}

/* Lemma 3.1 */
static Direction *direction_for(State *state, Position position, double beta) {
    const double gamma = gamma_of(beta, position.delta);
    direction_combine((gamma - 1) / (2 * (1 - beta * beta) * gamma) * position.mean, &state->for_e,
                      -(gamma + 1) / (2 * gamma), &state->for_v, &state->combined);
    return &state->combined;
}

/* Whether the new point keeps Lemma 4.6's bound on delta, and its distance from the boundary. */
static bool is_safe(State *state, Position position, double beta) {
    Work *work = &state->work;
    const Space *space = work->space;
    return try_step(work, direction_for(state, position, beta), 2) &&
           sine_to_identity(work, work->spectrum, root) <= sqrt(2.0 / 3) * beta &&
           space_least(space, work->spectrum, itself) >
               space_sum(space, work->spectrum, itself, NULL) / space->degree / 10;
}

/* The largest safe beta, or 0. It must exceed delta for the cone to hold the present point. */
static double search_beta(State *state, Position position) {
    double unsafe = 1;
    double beta = state->widest;
    while (beta > position.delta && beta > 1e-6 && !is_safe(state, position, beta)) {
        unsafe = beta;
        beta = position.delta + BETA_RATIO * (beta - position.delta) - 1e-3 * position.delta;
    }
    if (beta <= position.delta || beta <= 1e-6) {
        return 0;
    }
    for (int i = 0; i < BISECTIONS && unsafe < 1; i++) {
        const double middle = (beta + unsafe) / 2;
        if (is_safe(state, position, middle)) {
            beta = middle;
        } else {
            unsafe = middle;
        }
    }
    return beta;
}

/* Only a long step can leave a point from which no beta is safe. This turns v toward e at the same gap. */
static bool recentre(State *state, Position position) {
    direction_combine(position.mean / (1 - position.delta * position.delta), &state->for_e, -1, &state->for_v,
                      &state->combined);
    return move(&state->work, &state->combined, 0.7 * common_boundary(&state->work, &state->combined, 2));
}

static Step step(Work *work) {
    State *state = (State *)work;
    const Space *space = work->space;
    const Position position = {sine_to_identity(work, space->v, itself),
                               space_sum(space, space->v, itself, NULL) / space->degree};
    if (!newton_factor(work->newton) || !solve_orthogonal(work, one, NULL, &state->for_e) ||
        !solve_orthogonal(work, itself, NULL, &state->for_v)) {
        return STEP_FAILED;
    }
    const double beta = work->choice.theory ? state->widest : search_beta(state, position);
    const bool holds_point = beta > position.delta;
    const bool moved = holds_point ? move(work, direction_for(state, position, beta), 2)
                                   : !work->choice.theory && recentre(state, position);
    if (!moved) {
        return STEP_FAILED;
    }
    state->beta = beta;
    state->gamma = holds_point ? gamma_of(beta, position.delta) : INFINITY;
    state->delta = sine_to_identity(work, space->v, itself);
    return STEP_TAKEN;
}

static const TraceColumn TRACE[] = {COLUMN(beta), COLUMN(gamma), COLUMN(delta), {0}};

static const StepRule RULE = {
    RULE_BASICS,
    .needs_embedding = true,
    .start = start_at_identity,
    .patience = papers_patience,
    .advice = papers_advice,
};

const Method CONE_AFFINE = {
    .solver = &INTERIOR_POINT_SOLVER,
    .rule = &RULE,
    .trace = TRACE,
    .needs = {.solves = SOLVES_EXACT},
    .has_own_path = true,
    .options = OPTIONS,
};
