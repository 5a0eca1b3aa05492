/* Li and Terlaky, "A New Class of Large Neighborhood Path-Following Interior Point Algorithms for
 * Semidefinite Optimization with O(sqrt(n) log(Tr(X0 S0)/epsilon)) Iteration Complexity", Algorithm 1. */
#include "solver/ipm/toolkit.h"

#include <math.h>

enum {
    BISECTIONS = 7
};

typedef struct {
    double tau1;
    double tau2;
    double eta;
} Neighbourhood;

CHECK_SETTINGS(Neighbourhood);

static const Option OPTIONS[] = {
    {"tau1", "X", REAL, offsetof(Neighbourhood, tau1), 0, 1,
     "wide: the level of the eigen-split (default 0.05)"},
    {"tau2", "X", REAL, offsetof(Neighbourhood, tau2), 0, 1,
     "wide: the floor on eigenvalues (default 0.75 tau1)"},
    {"eta", "X", REAL_FROM, offsetof(Neighbourhood, eta), 1, INFINITY,
     "wide: the width of the neighbourhood (default 1)"},
    {0},
};

typedef struct {
    Work work;
    Neighbourhood neighbourhood;
    Direction minus;
    Direction plus;
    Direction combined;

    double alpha_minus;
    double alpha_plus;
    double eigenvalue_margin;
    double norm_margin;
} State;

static Neighbourhood neighbourhood_of(MethodChoice choice) {
    const Neighbourhood *given = choice.settings;
    const double tau1 = or_default(given->tau1, 0.05);
    return (Neighbourhood){tau1, or_default(given->tau2, 0.75 * tau1), or_default(given->eta, 1)};
}

static void create(Work *work, Pool *pool) {
    State *state = (State *)work;
    state->neighbourhood = neighbourhood_of(work->choice);
    state->minus = direction_make(pool, work->program);
    state->plus = direction_make(pool, work->program);
    state->combined = direction_make(pool, work->program);
}

static const char *complaint(MethodChoice choice) {
    const Neighbourhood n = neighbourhood_of(choice);
    if (n.tau2 >= n.tau1) {
        return "--tau2 must be below --tau1";
    }
    const bool proven = n.tau1 <= 4.0 / 9 && n.tau2 >= 0.75 * n.tau1 * (1 - 1e-12);
    return choice.theory && !proven ? "--step theory needs --tau1 at most 4/9 and --tau2 at least 3/4 of it"
                                    : NULL;
}

/* The two parts of [tau1 mu - v^2] / v in (4.6) and (4.7); *data is tau1 mu. */
static double negative_part(double v, const void *data) {
    return fmin(0, *(const double *)data - v * v) / v;
}

static double positive_part(double v, const void *data) {
    return fmax(0, *(const double *)data - v * v) / v;
}

static double squared_shortfall(double product, const void *data) {
    return square(fmax(0, *(const double *)data - product), NULL);
}

/* Where the point whose xs has the eigenvalues in `spectrum` stands in (3.2). */
typedef struct {
    double least;     /* eigenvalue over tau2 mu: inside from 1 up */
    double shortfall; /* |[tau1 mu - xs]^+| over (tau1 - tau2) mu: inside up to eta */
} Standing;

static Standing standing_in(Neighbourhood n, const Work *work) {
    const Space *space = work->space;
    const double mu = space_sum(space, work->spectrum, itself, NULL) / space->degree;
    const double level = n.tau1 * mu;
    return (Standing){space_least(space, work->spectrum, itself) / (n.tau2 * mu),
                      sqrt(space_sum(space, work->spectrum, squared_shortfall, &level)) /
                          ((n.tau1 - n.tau2) * mu)};
}

static Standing present_standing(Neighbourhood n, Work *work) {
    space_function_of_v(work->space, square, NULL, work->spectrum, work->trial_x);
    return standing_in(n, work);
}

typedef struct {
    double minus;
    double plus;
} Alpha;

static Direction *combine(State *state, Alpha alpha) {
    direction_combine(alpha.minus, &state->minus, alpha.plus, &state->plus, &state->combined);
    return &state->combined;
}

/* The objective of (4.10), which is infinite outside the neighbourhood. */
static double gap_after(State *state, Alpha alpha) {
    Work *work = &state->work;
    if (!try_step(work, combine(state, alpha), 1)) {
        return INFINITY;
    }
    const Standing standing = standing_in(state->neighbourhood, work);
    const bool inside = standing.least >= 1 && standing.shortfall <= state->neighbourhood.eta;
    return inside ? space_sum(work->space, work->spectrum, itself, NULL) : INFINITY;
}

/* Proposition 5.14. For HKM, cond(G) is the spread of the eigenvalues of xs. */
static Alpha proven_step(Neighbourhood n, Work *work) {
    const Space *space = work->space;
    const double eta_hat = fmax(1, present_standing(n, work).shortfall);
    const double root_of_condition =
        space->scaling == SCALING_NT
            ? 1
            : 1 / (space_least(space, space->v, itself) * space_least(space, space->v, reciprocal));
    const double plus = 1 / (root_of_condition * eta_hat * eta_hat);
    return (Alpha){plus * eta_hat * sqrt((n.tau1 - n.tau2) / space->degree), plus};
}

/* (4.10), among the steps met by bisecting on a geometric scale between the proven one and (1, 1). */
static Alpha searched_step(State *state, Alpha proven) {
    Alpha best = proven;
    double least = gap_after(state, proven);
    Alpha inside = proven;
    double minus = 1;
    double outside = 1;
    for (int trial = 0; trial <= BISECTIONS && inside.minus < 1; trial++) {
        Alpha alpha = {minus, 1};
        double gap = gap_after(state, alpha);
        if (isinf(gap) && fmax(minus, sqrt(inside.plus)) < 1) {
            alpha.plus = fmax(minus, sqrt(inside.plus));
            gap = gap_after(state, alpha);
        }
        best = gap < least ? alpha : best;
        least = fmin(least, gap);
        inside = isinf(gap) ? inside : alpha;
        outside = isinf(gap) ? minus : outside;
        minus = sqrt(inside.minus * outside);
    }
    return best;
}

static Step step(Work *work) {
    State *state = (State *)work;
    const Neighbourhood n = state->neighbourhood;
    const double level = n.tau1 * work->iterate->mu;
    if (!newton_factor(work->newton) || !solve_orthogonal(work, negative_part, &level, &state->minus) ||
        !solve_orthogonal(work, positive_part, &level, &state->plus)) {
        return STEP_FAILED;
    }
    const Alpha proven = proven_step(n, work);
    const Alpha alpha = work->choice.theory ? proven : searched_step(state, proven);
    if (!move(work, combine(state, alpha), 1)) {
        return STEP_FAILED;
    }
    const Standing standing = present_standing(n, work);
    work->steps = (Steps){alpha.minus, alpha.minus};
    state->alpha_minus = alpha.minus;
    state->alpha_plus = alpha.plus;
    state->eigenvalue_margin = standing.least - 1;
    state->norm_margin = n.eta - standing.shortfall;
    return STEP_TAKEN;
}

static const TraceColumn TRACE[] = {
    COLUMN(alpha_minus), COLUMN(alpha_plus), COLUMN(eigenvalue_margin), COLUMN(norm_margin), {0}};

static const StepRule RULE = {
    RULE_BASICS,
    .needs_embedding = true,
    .start = start_at_identity,
    .patience = papers_patience,
    .advice = papers_advice,
};

const Method WIDE = {
    .solver = &INTERIOR_POINT_SOLVER,
    .rule = &RULE,
    .trace = TRACE,
    .needs = {.solves = SOLVES_EXACT, .hkm = SCALING_HKM_IN_NT_FRAME},
    .has_own_path = true,
    .options = OPTIONS,
    .complaint = complaint,
};
