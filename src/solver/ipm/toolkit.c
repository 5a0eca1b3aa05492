#include "solver/ipm/toolkit.h"

#include "base/array.h"

#include <math.h>

/* A proven step gains little by design. */
int papers_patience(MethodChoice choice) {
    return choice.theory ? 100000 : 120;
}

const Advice *papers_advice(const Work *work) {
    static const Advice no_room = {
        "rounding has left the proven step no room, and --step theory takes no other",
        "solve with --step search", LIKE_THIS_SOLVE};
    return work->choice.theory ? &no_room : NULL;
}

void start_at_identity(Work *work) {
    if (work->space->embedded) {
        iterate_start(work->iterate, work->x_size, work->s_size);
    } else {
        iterate_start(work->iterate, fmax(work->x_size, sqrt(work->space->degree)), fmax(work->s_size, 10));
    }
}

bool solve_orthogonal(Work *work, ScalarFunction *f, const void *data, Direction *out) {
    const Space *space = work->space;
    space_function_of_v(space, f, data, work->spectrum, out->dx);
    space_blend(space, (Blend){.primal = 1}, out->ds);
    const double eta = -space_dot(space, out->ds, out->dx) / space_sum(space, space->v, square, NULL);
    return newton_solve(work->newton, out->dx, eta, EXACT, out);
}

void form_trial_point(Work *work, const Direction *direction, Steps steps) {
    const Space *space = work->space;
    space_blend(space, (Blend){.primal = 1}, work->trial_x);
    space_blend(space, (Blend){.dual = 1}, work->trial_s);
    array_add(space->length, steps.primal, direction->dx, work->trial_x);
    array_add(space->length, steps.dual, direction->ds, work->trial_s);
}

bool try_step(Work *work, const Direction *direction, double step) {
    form_trial_point(work, direction, (Steps){step, step});
    return space_product_eigenvalues(work->space, work->trial_x, work->trial_s, work->spectrum);
}

double common_boundary(const Work *work, const Direction *direction, double limit) {
    const Steps reach = space_boundary(work->space, direction->dx, direction->ds, limit);
    return fmin(reach.primal, reach.dual);
}

bool move(Work *work, Direction *direction, double step) {
    work->steps = (Steps){step, step};
    return iterate_move(work->iterate, direction, !work->choice.theory, &work->steps);
}

typedef struct {
    ScalarFunction *f;
    double centre;
} Deviation;

static double squared_deviation(double eigenvalue, const void *data) {
    const Deviation *deviation = data;
    return square(deviation->f(eigenvalue, NULL) - deviation->centre, NULL);
}

double sine_to_identity(const Work *work, const double *spectrum, ScalarFunction *f) {
    const Space *space = work->space;
    const Deviation from_mean = {f, space_sum(space, spectrum, f, NULL) / space->degree};
    const double across = space_sum(space, spectrum, squared_deviation, &from_mean);
    return sqrt(across / (across + space->degree * from_mean.centre * from_mean.centre));
}
