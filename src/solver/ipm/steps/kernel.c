/* El Ghami, Steihaug and Roos, "Primal-Dual IPMs for Semidefinite Optimization Based on Finite Barrier
 * Functions", Figure 1. A step here is one pass of its inner loop. */
#include "solver/ipm/toolkit.h"

#include <math.h>

enum {
    SECTIONS = 8,
    PATIENCE_WITH_SMALL_UPDATES = 2000,
};

/* The barrier is finite, so only this keeps the search off the boundary. */
static const double BOUNDARY_SHARE = 0.95;

typedef struct {
    int logarithmic;
    int small_updates;
    double theta;
    double threshold;
    double sigma;
} Parameters;

CHECK_SETTINGS(Parameters);

static const Option OPTIONS[] = {
    {"kernel", "finite|log", CHOICE, offsetof(Parameters, logarithmic), 0, 0, "kernel: the kernel function"},
    {"update", "large|small", CHOICE, offsetof(Parameters, small_updates), 0, 0,
     "kernel: sets the defaults of the next two"},
    {"theta", "X", REAL, offsetof(Parameters, theta), 1e-6, 1,
     "kernel: the cut in mu (default 0.9, or 1/(2 sqrt(n)))"},
    {"threshold", "X", REAL, offsetof(Parameters, threshold), 0, INFINITY,
     "kernel: the paper's tau (default n, or 1)"},
    {"sigma", "X", REAL_FROM, offsetof(Parameters, sigma), 1, 700,
     "kernel: the barrier's steepness (default: eq. 26)"},
    {0},
};

typedef struct {
    Work work;
    Direction direction;
    double theta;
    double threshold;
    double sigma;
    double barrier_mu;

    double delta;
    double alpha;
    double psi_before;
    double psi;
} State;

typedef struct {
    double sigma; /* 0 for the logarithmic kernel */
    double mu;
} Kernel;

/* (13), at t. */
static double psi(double sigma, double t) {
    return (t * t - 1) / 2 + (sigma > 0 ? expm1(sigma * (1 - t)) / sigma : -log(t));
}

static double psi_of_v(double v, const void *data) {
    const Kernel *kernel = data;
    return psi(kernel->sigma, v / sqrt(kernel->mu));
}

static double psi_of_product(double product, const void *data) {
    return psi_of_v(sqrt(product), data);
}

/* The right-hand side of (11), times sqrt(mu). */
static double descent(double v, const void *data) {
    const Kernel *kernel = data;
    const double t = v / sqrt(kernel->mu);
    return -sqrt(kernel->mu) * (t - (kernel->sigma > 0 ? exp(kernel->sigma * (1 - t)) : 1 / t));
}

static double squared_descent(double v, const void *data) {
    return square(descent(v, data), NULL);
}

/* (24) and (26). L depends on sigma only weakly, so a few rounds settle both. */
static double papers_sigma(double n, double theta, double threshold) {
    double sigma = 1;
    for (int round = 0; round < 20; round++) {
        double low = 1;
        double high = 1 + sqrt(2 * threshold / n); /* (22) */
        for (int halving = 0; halving < 60; halving++) {
            const double t = (low + high) / 2;
            if (psi(sigma, t) < threshold / n) {
                low = t;
            } else {
                high = t;
            }
        }
        sigma = 1 + 2 * log(fmax(8, n * psi(sigma, high / sqrt(1 - theta))) + 1);
    }
    return sigma;
}

static double barrier_after(State *state, const Kernel *kernel, double alpha) {
    Work *work = &state->work;
    return try_step(work, &state->direction, alpha)
               ? space_sum(work->space, work->spectrum, psi_of_product, kernel)
               : INFINITY;
}

/* Golden sections, and never worse than the proven step. */
static double minimise_barrier(State *state, const Kernel *kernel, double proven) {
    const double golden = (sqrt(5) - 1) / 2;
    double low = 0;
    double high = BOUNDARY_SHARE * common_boundary(&state->work, &state->direction, 4);
    double best = golden * high;
    double least = barrier_after(state, kernel, best);
    for (int i = 0; i < SECTIONS; i++) {
        const double mirrored = low + high - best;
        const double value = barrier_after(state, kernel, mirrored);
        const double worse = value < least ? best : mirrored;
        best = value < least ? mirrored : best;
        least = fmin(least, value);
        if (worse < best) {
            low = worse;
        } else {
            high = worse;
        }
    }
    return least <= barrier_after(state, kernel, proven) ? best : proven;
}

static void create(Work *work, Pool *pool) {
    State *state = (State *)work;
    const Parameters *given = work->choice.settings;
    const double n = work->space->degree;
    state->direction = direction_make(pool, work->program);
    state->theta = or_default(given->theta, given->small_updates ? 0.5 / sqrt(n) : 0.9);
    state->threshold = or_default(given->threshold, given->small_updates ? 1 : n);
    const double proven = papers_sigma(n, state->theta, state->threshold);
    state->sigma = given->logarithmic ? 0 : or_default(given->sigma, proven);
    if (work->choice.theory && !given->logarithmic && state->sigma < proven) { /* Lemma 4.5 */
        fail(pool->context, ERROR_INPUT,
             "--step theory needs --sigma at least that of equation 26, which is %.6g here", proven);
    }
}

/* Lemma 4.4 */
static const char *complaint(MethodChoice choice) {
    const Parameters *given = choice.settings;
    return choice.theory && or_default(given->threshold, 1) < 1 ? "--step theory needs --threshold at least 1"
                                                                : NULL;
}

static void start(Work *work) {
    start_at_identity(work);
    ((State *)work)->barrier_mu = work->iterate->mu;
}

static Step step(Work *work) {
    State *state = (State *)work;
    const Space *space = work->space;
    Kernel kernel = {state->sigma, or_default(state->barrier_mu, work->iterate->mu)};
    while ((state->psi_before = space_sum(space, space->v, psi_of_v, &kernel)) <= state->threshold) {
        kernel.mu *= 1 - state->theta;
    }
    if (!newton_factor(work->newton) || !solve_orthogonal(work, descent, &kernel, &state->direction)) {
        return STEP_FAILED;
    }
    const double delta =
        sqrt(space_sum(space, space->v, squared_descent, &kernel) / kernel.mu) / 2; /* (20) */
    /* Theorem 5.9's bound on (42), with delta at least that of (23); or (42) itself for the logarithmic
     * kernel. */
    const double proven = kernel.sigma > 0 ? 1 / (16 * kernel.sigma * fmax(delta, 1.0 / 6))
                                           : 1 / (1 + square(2 * delta + hypot(1, 2 * delta), NULL));
    if (!move(work, &state->direction,
              work->choice.theory ? proven : minimise_barrier(state, &kernel, proven))) {
        return STEP_FAILED;
    }
    state->barrier_mu = kernel.mu;
    state->delta = delta;
    state->alpha = work->steps.primal;
    state->psi = space_sum(space, space->v, psi_of_v, &kernel);
    return STEP_TAKEN;
}

static int patience(MethodChoice choice) {
    const Parameters *given = choice.settings;
    return MAX(papers_patience(choice), given->small_updates ? PATIENCE_WITH_SMALL_UPDATES : 0);
}

static void save(const Work *work, MethodRecord *record) {
    record->numbers[0] = ((const State *)work)->barrier_mu;
}

static const char *load(Work *work, const MethodRecord *record) {
    ((State *)work)->barrier_mu = record->numbers[0];
    return NULL;
}

static const TraceColumn TRACE[] = {
    COLUMN(barrier_mu), COLUMN(sigma), COLUMN(delta), COLUMN(alpha), COLUMN(psi_before), COLUMN(psi), {0}};

static const StepRule RULE = {
    RULE_BASICS,          .needs_embedding = true, .start = start,
    .patience = patience, .advice = papers_advice, .save = save,
    .load = load,
};

const Method KERNEL = {
    .solver = &INTERIOR_POINT_SOLVER,
    .rule = &RULE,
    .trace = TRACE,
    .needs = {.solves = SOLVES_EXACT},
    .has_own_path = true,
    .options = OPTIONS,
    .complaint = complaint,
};
