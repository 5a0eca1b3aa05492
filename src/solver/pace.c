#include "solver/pace.h"

#include <math.h>

/* A larger error only says how far out the start was, and goes in a step or two. */
static const double MOST_ERROR = 100;
static const double LEAST_FALL = 2;

/* The error falls by fits and starts, so its mean rate over the whole run serves best. Steps grow dearer
 * rather than cheaper, so the latest count if they were slower than the mean. */
double pace_note(Pace *pace, Milestone now, double tolerance) {
    now.error = fmin(now.error, pace->count > 0 ? pace->last.error : MOST_ERROR);
    const Milestone before = pace->last;
    const Milestone first = pace->first = pace->count++ == 0 ? now : pace->first;
    pace->last = now;
    if (now.error * LEAST_FALL > first.error || now.step == before.step) {
        return NAN;
    }
    const double steps = now.step - first.step;
    const double latest = (now.seconds - before.seconds) / (now.step - before.step);
    const double step_seconds = fmax(latest, (now.seconds - first.seconds) / steps);
    return step_seconds * steps * log(fmax(1, now.error / tolerance)) / log(first.error / now.error);
}
