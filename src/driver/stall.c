#include "driver/stall.h"

#include <math.h>

StallWatch stall_watch_start(int patience) {
    return (StallWatch){patience, .errors = {INFINITY, INFINITY, INFINITY}, .infeasibility = INFINITY,
                        .mu = INFINITY};
}

static bool falls(double *record, double value) {
    const bool fell = value < 0.8 * *record;
    *record = fell ? value : *record;
    return fell;
}

bool has_stalled(StallWatch *watch, const Measures *measures, const Iterate *iterate) {
    bool gained = false;
    for (int claim = 0; claim < ITERATE_CLAIMS; claim++) {
        gained |= falls(&watch->errors[claim], measures->error[claim]);
    }
    watch->mu_at_last_gain = gained ? iterate->mu : watch->mu_at_last_gain;
    /* The relative gap stays near 1 while the objectives are still finding their size, so mu and the
     * residuals count too: until mu has fallen so far without effect that only rounding can be left. */
    const double error = measures->error[CLAIM_OPTIMAL];
    const double infeasibility = measures->errors.dimacs[0] + measures->errors.dimacs[2];
    const bool far = error > 0.1;
    gained |= falls(&watch->infeasibility, infeasibility) && (far || infeasibility > 0.01 * error);
    gained |= falls(&watch->mu, iterate->mu) && (far || iterate->space->embedded);
    watch->fruitless = gained ? 0 : watch->fruitless + 1;
    return watch->fruitless >= watch->patience || iterate->mu < (far ? 1e-20 : 1e-7) * watch->mu_at_last_gain;
}
