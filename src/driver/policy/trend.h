/* Whether a trial's rate promises a win. Every function is local. */
#ifndef DRIVER_TREND_H
#define DRIVER_TREND_H

#include <stdbool.h>

enum {
    MOST_SAMPLES = 256
};

typedef struct {
    double cost;
    double error;
    double residual;
    bool is_good_start; /* The incumbent could go on from its point. */
} Sample;

/* A trial's error, as its cost grew. */
typedef struct {
    double origin;
    int count;
    Sample samples[MOST_SAMPLES];
    Sample latest_fall;
    Sample now;
} Trend;

/* Costs count from the origin. A new one starts the trend afresh. */
void trend_add(Trend *trend, double origin, Sample now);

/* Whether a trial that aims at this tolerance should take another step. */
bool promises_a_win(const Trend *trend, double tolerance, double incumbent_cost);

#endif
