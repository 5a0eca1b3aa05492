#include "solver/ipm/least_squares.h"

#include "base/array.h"

#include <math.h>

static const double OVERSHOOT = 1.5;   /* The point moves this many times its distance from the cone. */
static const double LEAST_SHIFT = 0.1; /* The shift has at least this norm, where b and c have norm 1. */

static const double CENTRING = 2; /* Mehrotra has 0.5; this takes no more steps, and leaves more room */

static void shift_into_cone(const Space *space, const double *identity, double *a) {
    const double outside = fmax(0, -space_least_eigenvalue(space, PRIMAL, a));
    array_add(space->length, OVERSHOOT * outside + LEAST_SHIFT / sqrt(space->degree), identity, a);
}

/* The point with x~ + s~ = 0 is the sum of both, and a projection parts them. */
void move_to_least_squares(Work *work, Direction *primal, Direction *dual) {
    const Space *space = work->space;
    double *identity = work->trial_x;
    space_blend(space, (Blend){.primal = -1, .dual = -1}, dual->dx);
    array_zero(space->length, primal->dx);
    if (!newton_factor(work->newton) || !newton_solve(work->newton, dual->dx, 1, EXACT, dual) ||
        !newton_project(work->newton, primal->dx, 1, primal)) {
        return;
    }
    const Point point = {primal->dx, dual->dy, dual->ds, 1, 0};
    space_unscale_primal(space, point.x, point.x);
    vector_add(-1, primal->dy, point.y);
    program_slack(work->program, 1, point.y, point.s);
    space_identity(space, identity);
    shift_into_cone(space, identity, point.x);
    shift_into_cone(space, identity, point.s);
    const double gap = space_dot(space, point.x, point.s);
    const double traces[] = {space_dot(space, identity, point.x), space_dot(space, identity, point.s)};
    if (gap > 0 && isfinite(gap)) {
        array_add(space->length, CENTRING * gap / traces[DUAL], identity, point.x);
        array_add(space->length, CENTRING * gap / traces[PRIMAL], identity, point.s);
        iterate_set(work->iterate, point);
        iterate_refresh(work->iterate);
    }
}
