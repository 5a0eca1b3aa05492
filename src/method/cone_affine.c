/* Berkelaar, Sturm and Zhang, "Polynomial Primal-Dual Cone Affine Scaling for Semidefinite Programming". */
#include "method/toolkit.h"

#include <math.h>

enum {
    BISECTIONS = 3
};

static const double WIDEST_BETA = 0.95;
static const double BETA_RATIO = 0.8;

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

/* Lemma 3.1, from the directions for D = e and for D = v. */
static Direction *direction_for(Work *work, Position position, double beta) {
    Direction *directions = work->directions;
    const double gamma = gamma_of(beta, position.delta);
    direction_combine(work->data, (gamma - 1) / (2 * (1 - beta * beta) * gamma) * position.mean,
                      &directions[0], -(gamma + 1) / (2 * gamma), &directions[1], &directions[2]);
    return &directions[2];
}

/* Whether the new point keeps Lemma 4.6's bound on delta, and its distance from the boundary. */
static bool is_safe(Work *work, Position position, double beta) {
    const Space *space = work->space;
    return try_step(work, direction_for(work, position, beta), 2) &&
           sine_to_identity(work, work->spectrum, root) <= sqrt(2.0 / 3) * beta &&
           space_least(space, work->spectrum, itself) >
               space_sum(space, work->spectrum, itself, NULL) / space->degree / 10;
}

/* The largest safe beta, or 0. It must exceed delta for the cone to hold the present point. */
static double search_beta(Work *work, Position position) {
    double unsafe = 1;
    double beta = or_default(work->options.beta, WIDEST_BETA);
    while (beta > position.delta && beta > 1e-6 && !is_safe(work, position, beta)) {
        unsafe = beta;
        beta = position.delta + BETA_RATIO * (beta - position.delta) - 1e-3 * position.delta;
    }
    if (beta <= position.delta || beta <= 1e-6) {
        return 0;
    }
    for (int i = 0; i < BISECTIONS && unsafe < 1; i++) {
        const double middle = (beta + unsafe) / 2;
        if (is_safe(work, position, middle)) {
            beta = middle;
        } else {
            unsafe = middle;
        }
    }
    return beta;
}

/* Only a long step can leave a point from which no beta is safe. This turns v toward e at the same gap. */
static bool recentre(Work *work, Position position) {
    Direction *directions = work->directions;
    direction_combine(work->data, position.mean / (1 - position.delta * position.delta), &directions[0], -1,
                      &directions[1], &directions[2]);
    return move(work, &directions[2], 0.7 * common_boundary(work, &directions[2], 2));
}

static bool step(Work *work) {
    const Space *space = work->space;
    const Position position = {sine_to_identity(work, space->v, itself),
                               space_sum(space, space->v, itself, NULL) / space->degree};
    if (!newton_factor(work->newton) || !solve_orthogonal(work, one, NULL, &work->directions[0]) ||
        !solve_orthogonal(work, itself, NULL, &work->directions[1])) {
        return false;
    }
    const double beta = work->options.theory
                            ? or_default(work->options.beta, 0.5 / sqrt(space->degree)) /* Theorem 4.7 */
                            : search_beta(work, position);
    const bool holds_point = beta > position.delta;
    if (holds_point ? !move(work, direction_for(work, position, beta), 2) : !recentre(work, position)) {
        return false;
    }
    SET_TRACE(work, beta, holds_point ? gamma_of(beta, position.delta) : INFINITY,
              sine_to_identity(work, space->v, itself));
    return true;
}

const Method CONE_AFFINE = {"cone-affine", "beta,gamma,delta", true, NULL, start_at_identity, step, NULL};
