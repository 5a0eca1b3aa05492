#include "solver/ipm/stall.h"

#include <math.h>

StallWatch stall_watch_start(int patience) {
    return (StallWatch){patience, .errors = {INFINITY, INFINITY, INFINITY}, .gap = INFINITY,
                        .infeasibility = INFINITY, .mu = INFINITY};
}

static bool falls(double *record, double value) {
    const bool fell = value < 0.8 * *record;
    *record = fell ? value : *record;
    return fell;
}

bool has_stalled(StallWatch *watch, const Measures *measures, const Iterate *iterate) {
    const Errors *errors = &measures->errors;
    bool gained = false;
    for (int claim = 0; claim < ITERATE_CLAIMS; claim++) {
        gained |= falls(&watch->errors[claim], measures->error[claim]);
    }
    const double error = measures->error[CLAIM_OPTIMAL];
    const bool far = error > 0.1;
    /* Loose bounds make the start huge, and the relative errors stand still while the iterate shrinks. */
    gained |= falls(&watch->gap, fmax(1, fabs(measures->cx - measures->by))) && far;
    watch->mu_at_last_gain = gained ? iterate->mu : watch->mu_at_last_gain;
    /* The relative gap stays near 1 while the objectives are still finding their size, so mu and the
     * residuals count too: until mu has fallen so far without effect that only rounding can be left. */
    const double infeasibility =
        fmax(errors->dimacs[0], errors->own[PRIMAL]) + fmax(errors->dimacs[2], errors->own[DUAL]);
    gained |= falls(&watch->infeasibility, infeasibility) && (far || infeasibility > 0.01 * error);
    gained |= falls(&watch->mu, iterate->mu) && (far || iterate->space->embedded);
    watch->fruitless = gained ? 0 : watch->fruitless + 1;
    return watch->fruitless >= watch->patience || iterate->mu < (far ? 1e-20 : 1e-7) * watch->mu_at_last_gain;
}
