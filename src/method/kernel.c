/* El Ghami, Steihaug and Roos, "Primal-Dual IPMs for Semidefinite Optimization Based on Finite Barrier
 * Functions", Figure 1. A step here is one pass of its inner loop. */
#include "method/toolkit.h"

#include <math.h>

enum {
    BARRIER_MU, /* in work->memory */
    SECTIONS = 8,
};

/* The barrier is finite, so only this keeps the search off the boundary. */
static const double BOUNDARY_SHARE = 0.95;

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

static double barrier_after(Work *work, const Kernel *kernel, double alpha) {
    return try_step(work, &work->directions[0], alpha)
               ? space_sum(work->space, work->spectrum, psi_of_product, kernel)
               : INFINITY;
}

/* Golden sections, and never worse than the proven step. */
static double minimise_barrier(Work *work, const Kernel *kernel, double proven) {
    const double golden = (sqrt(5) - 1) / 2;
    double low = 0;
    double high = BOUNDARY_SHARE * common_boundary(work, &work->directions[0], 4);
    double best = golden * high;
    double least = barrier_after(work, kernel, best);
    for (int i = 0; i < SECTIONS; i++) {
        const double mirrored = low + high - best;
        const double value = barrier_after(work, kernel, mirrored);
        const double worse = value < least ? best : mirrored;
        best = value < least ? mirrored : best;
        least = fmin(least, value);
        if (worse < best) {
            low = worse;
        } else {
            high = worse;
        }
    }
    return least <= barrier_after(work, kernel, proven) ? best : proven;
}

static void start(Work *work) {
    start_at_identity(work);
    work->memory[BARRIER_MU] = work->iterate->mu;
}

static bool step(Work *work) {
    const Space *space = work->space;
    const MethodOptions *options = &work->options;
    const double n = space->degree;
    const double theta = or_default(options->theta, options->small_updates ? 0.5 / sqrt(n) : 0.9);
    const double threshold = or_default(options->threshold, options->small_updates ? 1 : n);
    Kernel kernel = {options->logarithmic ? 0 : or_default(options->sigma, papers_sigma(n, theta, threshold)),
                     or_default(work->memory[BARRIER_MU], work->iterate->mu)};
    double barrier = 0;
    while ((barrier = space_sum(space, space->v, psi_of_v, &kernel)) <= threshold) {
        kernel.mu *= 1 - theta;
    }
    if (!newton_factor(work->newton) || !solve_orthogonal(work, descent, &kernel, &work->directions[0])) {
        return false;
    }
    const double delta =
        sqrt(space_sum(space, space->v, squared_descent, &kernel) / kernel.mu) / 2; /* (20) */
    /* Theorem 5.9's bound on (42), or (42) itself for the logarithmic kernel. */
    const double proven = kernel.sigma > 0 ? 1 / (16 * kernel.sigma * delta)
                                           : 1 / (1 + square(2 * delta + hypot(1, 2 * delta), NULL));
    if (!move(work, &work->directions[0],
              options->theory ? proven : minimise_barrier(work, &kernel, proven))) {
        return false;
    }
    work->memory[BARRIER_MU] = kernel.mu;
    SET_TRACE(work, kernel.mu, kernel.sigma, delta, work->steps.primal, barrier,
              space_sum(space, space->v, psi_of_v, &kernel));
    return true;
}

const Method KERNEL = {"kernel", "barrier_mu,sigma,delta,alpha,psi_before,psi", true, NULL, start, step,
                       NULL};
