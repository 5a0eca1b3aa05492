/* Chua, "The Primal-Dual Second-Order Cone Approximations Algorithm for Symmetric Cone Programming", section
 * 3. A step here is one dual and one primal subproblem. Newton steps toward a fixed mu find the first pair.
 */
#include "method/toolkit.h"

#include "base/array.h"

#include <math.h>

/* In work->memory. */
enum {
    STARTED,
    TARGET_MU,
    STARTING_STEPS,
};

enum {
    MOST_STARTING_STEPS = 100
};

/* Theorem 6's rate is best near 1/2; in practice a wider cone goes faster. */
static double radius_of(const Work *work) {
    return or_default(work->options.radius, work->options.theory ? 0.5 : 0.9);
}

/* The least r for which the iterate is in N_2(r). */
static double present_radius(const Work *work) {
    return sqrt(work->space->degree) * sine_to_identity(work, work->space->v, square);
}

static void start(Work *work) {
    start_at_identity(work);
    work->memory[TARGET_MU] = work->iterate->mu;
}

static bool approach_first_pair(Work *work) {
    Direction *direction = &work->directions[0];
    const double mu = or_default(work->memory[TARGET_MU], work->iterate->mu);
    space_blend(work->space, (Blend){.primal = -1, .inverse = mu}, direction->dx);
    if (!newton_factor(work->newton) || !newton_solve(work->newton, direction->dx, 1, EXACT, direction)) {
        return false;
    }
    const Steps reach = space_boundary(work->space, direction->dx, direction->ds, 2);
    work->steps = (Steps){fmin(1, 0.9 * reach.primal), fmin(1, 0.9 * reach.dual)};
    if (!iterate_move(work->iterate, direction, &work->steps) ||
        ++work->memory[STARTING_STEPS] > MOST_STARTING_STEPS) {
        return false;
    }
    work->memory[STARTED] =
        work->steps.primal == 1 && work->steps.dual == 1 && present_radius(work) <= radius_of(work);
    return true;
}

/* Section 3.3. Among the points perpendicular + a p, the least a with (tr U)^2 = (n - r^2) |U|^2 and tr U >
 * 0. `e` is a multiple of the identity, and p its projection. */
static double least_root(const Work *work, const double *e, const double *perpendicular, const double *p) {
    const Space *space = work->space;
    const double k = (1 - square(radius_of(work), NULL) / space->degree) * space_dot(space, e, e);
    const double t = space_dot(space, e, perpendicular);
    const double q = space_dot(space, e, p);
    const double size = space_cone_dot(space, perpendicular, perpendicular);
    const double root = sqrt(q * k * (t * t + (q - k) * size));
    if (!(q > 1e-24 * k)) {
        return 0; /* this side has nowhere to move */
    }
    return t >= 0 ? (k * size - t * t) / (t * q + root) : (root - t * q) / (q * (q - k));
}

/* Takes the frame in which the variable that stays is sqrt(mu) e, and projects that point in it. */
static bool hold_fixed(Work *work, Side side, double *e, Direction *of_e) {
    Space *space = work->space;
    const Iterate *iterate = work->iterate;
    double *partner = work->vectors[0];
    space_map(space, side == PRIMAL ? iterate->x : iterate->s, reciprocal, NULL, partner);
    array_scale(space->length, iterate->mu, partner);
    space_identity(space, e);
    array_scale(space->length, sqrt(iterate->mu), e);
    return space_scale(space, side == PRIMAL ? iterate->x : partner, side == PRIMAL ? partner : iterate->s) &&
           newton_factor_alone(work->newton) && newton_project(work->newton, e, NULL, of_e);
}

/* (SOCD): s moves in the range of A'. */
static bool dual_half(Work *work) {
    double *e = work->vectors[1];
    Direction *of_e = &work->directions[0];
    Direction *of_s = &work->directions[1];
    if (!hold_fixed(work, PRIMAL, e, of_e)) {
        return false;
    }
    space_scale_dual(work->space, work->iterate->s, of_s->dx);
    if (!newton_project(work->newton, of_s->dx, NULL, of_s)) {
        return false;
    }
    direction_combine(work->data, least_root(work, e, of_s->dx, of_e->ds), of_e, -1, of_s, of_s);
    array_zero(work->space->length, of_s->dx);
    of_s->eta = 1;
    return move(work, of_s, 1);
}

/* (SOCP*): x moves in the null space of A. */
static bool primal_half(Work *work) {
    const Space *space = work->space;
    double *e = work->vectors[1];
    Direction *of_e = &work->directions[0];
    Direction *of_b = &work->directions[1];
    array_zero(space->length, of_b->dx);
    if (!hold_fixed(work, DUAL, e, of_e) || !newton_project(work->newton, of_b->dx, work->data->b, of_b)) {
        return false;
    }
    array_add(space->length, least_root(work, e, of_b->dx, of_e->dx), of_e->dx, of_b->dx);
    space_unscale_primal(space, of_b->dx, of_b->dx);
    return iterate_replace_x(work->iterate, of_b->dx);
}

static bool step(Work *work) {
    const bool started = work->memory[STARTED] != 0;
    if (started ? !dual_half(work) || !primal_half(work) : !approach_first_pair(work)) {
        return false;
    }
    SET_TRACE(work, started, present_radius(work));
    return true;
}

static const char *advice(const Work *work) {
    return work->memory[STARTED] != 0
               ? "soc-approx lost its strictly feasible pair to rounding, as happens when the problem has "
                 "next to no interior; the default method, predictor-corrector, does not need one"
               : "soc-approx found no strictly feasible pair to start from, so the problem seems to have no "
                 "interior; the default method, predictor-corrector, does not need one";
}

const Method SOC_APPROX = {
    .name = "soc-approx",
    .trace_columns = "alternating,radius",
    .start = start,
    .step = step,
    .advice = advice,
};
