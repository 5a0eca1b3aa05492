/* The estimate of the time that is left, on made-up runs. */
#include "harness.h"

#include "solver/pace.h"

#include <math.h>

/* Each step gains a digit. Returns the estimate after the last. */
static double left_after(int steps, double first_error, double last_seconds) {
    Pace pace = {0};
    double left = 0;
    for (int step = 0; step <= steps; step++) {
        const double seconds = 5 + 2 * step + (step == steps ? last_seconds - 2 : 0);
        left = pace_note(&pace, (Milestone){step, seconds, first_error * pow(10, -step)}, 1e-7);
    }
    return left;
}

void run_tests(Context *context, Pool *pool) {
    (void)context;
    (void)pool;
    CHECK(isnan(left_after(0, 1, 2)));
    CHECK(fabs(left_after(3, 1, 2) - 8) < 1e-9);
    CHECK(fabs(left_after(3, 1, 10) - 40) < 1e-9);
    CHECK(left_after(9, 1, 2) == 0);
    CHECK(isnan(left_after(3, 1e9, 2)));
    CHECK(isnan(left_after(3, NAN, 2)));
}
