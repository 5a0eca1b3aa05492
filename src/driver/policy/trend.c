#include "driver/policy/trend.h"

#include "driver/policy/thresholds.h"

#include <math.h>

void trend_add(Trend *trend, double origin, Sample now) {
    if (origin != trend->origin) {
        *trend = (Trend){.origin = origin};
    }
    now.cost -= origin;
    trend->now = now;
    if (now.error == trend->latest_fall.error && now.residual == trend->latest_fall.residual) {
        return;
    }
    trend->latest_fall = now;
    if (trend->count == 0 ||
        (trend->count < MOST_SAMPLES && now.cost > SAMPLE_SPACING * trend->samples[trend->count - 1].cost)) {
        trend->samples[trend->count++] = now;
    }
}

/* The fall in the logarithm of the error or the residual for each unit of cost, since this share was spent.
 */
static double rate_since(const Trend *trend, double share) {
    const double cost = fmax(trend->latest_fall.cost, trend->now.cost / MOST_STALENESS);
    const Sample *then = &trend->samples[trend->count - 1];
    while (then > trend->samples && then->cost > share * cost) {
        then--;
    }
    return log(fmax(then->error / trend->now.error, then->residual / trend->now.residual)) /
           (cost - then->cost);
}

/* An error falls by fits and starts, so the better of two rates counts. */
bool promises_a_win(const Trend *trend, double tolerance, double incumbent_cost) {
    if (trend->count == 0 || trend->now.cost <= TRIAL_SHARE * incumbent_cost) {
        return true;
    }
    const double rate = fmax(rate_since(trend, 0.5), rate_since(trend, 0.25));
    const double left = fmax(1, log(trend->now.error / tolerance)) / rate;
    return rate > 0 && left * (1 + DISTRUST * trend->now.cost / incumbent_cost) <=
                           (trend->now.is_good_start ? SHARE_FROM_GOOD_START : 1) * incumbent_cost;
}
