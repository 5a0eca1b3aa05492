#include "driver/stall.h"

#include <math.h>

Progress progress_start(const Method *method, const MethodOptions *options) {
    /* A proven step gains little by design. */
    const int papers_patience = options->theory ? 100000 : (options->small_updates ? 2000 : 120);
    return (Progress){
        .patience = method == &PREDICTOR_CORRECTOR ? 8 : papers_patience,
        .errors = {INFINITY, INFINITY, INFINITY},
        .infeasibility = INFINITY,
        .mu = INFINITY,
    };
}

static bool falls(double *record, double value) {
    const bool fell = value < 0.8 * *record;
    *record = fell ? value : *record;
    return fell;
}

bool has_stalled(Progress *progress, const Measures *measures, const Iterate *iterate) {
    bool gained = false;
    for (Role role = 0; role < ROLE_COUNT; role++) {
        gained |= falls(&progress->errors[role], measures->error[role]);
    }
    progress->mu_at_last_gain = gained ? iterate->mu : progress->mu_at_last_gain;
    /* The relative gap stays near 1 while the objectives are still finding their size, so mu and the
     * residuals count too: until mu has fallen so far without effect that only rounding can be left. */
    const double error = measures->error[AS_SOLUTION];
    const double infeasibility = measures->dimacs[0] + measures->dimacs[2];
    const bool far = error > 0.1;
    gained |= falls(&progress->infeasibility, infeasibility) && (far || infeasibility > 0.01 * error);
    gained |= falls(&progress->mu, iterate->mu) && (far || iterate->space->embedded);
    progress->fruitless = gained ? 0 : progress->fruitless + 1;
    return progress->fruitless >= progress->patience ||
           iterate->mu < (far ? 1e-20 : 1e-7) * progress->mu_at_last_gain;
}
