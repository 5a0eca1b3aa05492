#include "solver/admm/balance.h"

#include <math.h>

/* Each change loses the acceleration's history, so a smaller one is not made. */
static const double LEAST_CHANGE = 1.5;
static const double MOST_CHANGE = 100;

/* The bias moves by a factor once one part leads by so much, and comes back once the other is the larger. */
static const double CLEAR_LEAD = 5;
static const double BIAS_FACTOR = 3;
static const double MOST_BIAS = 1e6;

/* One part is known from the other only to about this share. */
static const double LEAST_PART = 1e-4;

enum {
    LEAST_PAUSE = 20,
    STEPS_FOR_A_PAUSE = 10,
    UNBIASED_STEPS = 100, /* Until then a lead says more of the start than of the problem. */
};

void balance_note(Balance *balance, double change, double dual_residual) {
    const double dual = fmin(1, fmax(LEAST_PART, dual_residual / change));
    balance->leads += log(dual / sqrt(fmax(LEAST_PART * LEAST_PART, 1 - dual * dual)));
    balance->count++;
}

static double next_bias(double bias, double lead) {
    if (fabs(lead) > log(CLEAR_LEAD) || lead * log(bias) < 0) {
        bias = lead > 0 ? bias * BIAS_FACTOR : bias / BIAS_FACTOR;
    }
    return fabs(log(bias)) < log(LEAST_CHANGE) ? 1 : fmin(fmax(bias, 1 / MOST_BIAS), MOST_BIAS);
}

double balance_revise(Balance *balance, int step, double x, double s) {
    const double lead = balance->count > 0 && step >= UNBIASED_STEPS ? balance->leads / balance->count : 0;
    *balance =
        (Balance){next_bias(balance->bias, lead), .next_step = step + LEAST_PAUSE + step / STEPS_FOR_A_PAUSE};
    const double change = x + s > 0 ? fmax(1 / MOST_CHANGE, fmin(MOST_CHANGE, balance->bias * x / s)) : 1;
    return change < LEAST_CHANGE && change > 1 / LEAST_CHANGE ? 1 : change;
}
