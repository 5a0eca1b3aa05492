/* Li and Terlaky, "A New Class of Large Neighborhood Path-Following Interior Point Algorithms for
 * Semidefinite Optimization with O(sqrt(n) log(Tr(X0 S0)/epsilon)) Iteration Complexity", Algorithm 1. */
#include "method/toolkit.h"

#include <math.h>

enum {
    BISECTIONS = 7
};

typedef struct {
    double tau1;
    double tau2;
    double eta;
} Neighbourhood;

static Neighbourhood neighbourhood_of(const MethodOptions *options) {
    const double tau1 = or_default(options->tau1, 0.05);
    return (Neighbourhood){tau1, or_default(options->tau2, 0.75 * tau1), or_default(options->eta, 1)};
}

static const char *complaint(const MethodOptions *options) {
    const Neighbourhood n = neighbourhood_of(options);
    if (n.tau2 >= n.tau1) {
        return "--tau2 must be below --tau1";
    }
    const bool proven = n.tau1 <= 4.0 / 9 && n.tau2 >= 0.75 * n.tau1 * (1 - 1e-12);
    return options->theory && !proven ? "--step theory needs --tau1 at most 4/9 and --tau2 at least 3/4 of it"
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
    space_function_of_v(work->space, square, NULL, work->spectrum, work->vectors[0]);
    return standing_in(n, work);
}

typedef struct {
    double minus;
    double plus;
} Alpha;

static Direction *combine(Work *work, Alpha alpha) {
    Direction *directions = work->directions;
    direction_combine(work->data, alpha.minus, &directions[0], alpha.plus, &directions[1], &directions[2]);
    return &directions[2];
}

static bool stays_inside(Neighbourhood n, Work *work, Alpha alpha) {
    if (!try_step(work, combine(work, alpha), 1)) {
        return false;
    }
    const Standing standing = standing_in(n, work);
    return standing.least >= 1 && standing.shortfall <= n.eta;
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

/* Bisects on a geometric scale between the proven step and (1, 1). */
static Alpha searched_step(Neighbourhood n, Work *work, Alpha inside) {
    Alpha outside = {1, 1};
    if (stays_inside(n, work, outside)) {
        return outside;
    }
    for (int i = 0; i < BISECTIONS; i++) {
        const double minus = sqrt(inside.minus * outside.minus);
        const Alpha full = {minus, 1};
        const Alpha damped = {minus, fmax(minus, sqrt(inside.plus))};
        if (stays_inside(n, work, full)) {
            inside = full;
        } else if (damped.plus < 1 && stays_inside(n, work, damped)) {
            inside = damped;
        } else {
            outside = full;
        }
    }
    return inside;
}

static bool step(Work *work) {
    const Neighbourhood n = neighbourhood_of(&work->options);
    const double level = n.tau1 * work->iterate->mu;
    if (!newton_factor(work->newton) ||
        !solve_orthogonal(work, negative_part, &level, &work->directions[0]) ||
        !solve_orthogonal(work, positive_part, &level, &work->directions[1])) {
        return false;
    }
    const Alpha proven = proven_step(n, work);
    const Alpha alpha = work->options.theory ? proven : searched_step(n, work, proven);
    if (!move(work, combine(work, alpha), 1)) {
        return false;
    }
    const Standing standing = present_standing(n, work);
    work->steps = (Steps){alpha.minus, alpha.minus};
    SET_TRACE(work, alpha.minus, alpha.plus, standing.least - 1, n.eta - standing.shortfall);
    return true;
}

const Method WIDE = {
    "wide", "alpha_minus,alpha_plus,eigenvalue_margin,norm_margin", true, complaint, start_at_identity, step,
    NULL};
