/* Chubanov, "A Polynomial Projective Algorithm for Convex Feasibility Problems with Positive-Definite
 * Constraints", Algorithm 1, on the subspace Ax = b tau, or on s = c tau - A'y. A step here runs up to the
 * next rescaling.
 *
 * The iterate holds the accumulated scaling w as x, and its inverse as s, so that its frame is the paper's L.
 * The paper ends by counting rescalings. Here the multipliers of the rescalings are summed into an element z,
 * orthogonal to the subspace, which bounds the least eigenvalue of every solution, and which a user can
 * check. */
#include "method/toolkit.h"

#include "base/array.h"

#include <math.h>

enum {
    STEPS_BETWEEN_PAUSES = 16
};

/* The subspace is the one for tau = 0, plus the orthogonal direction `lift`, which has tau = 1 in the frame.
 */
typedef struct {
    Work *work;
    bool primal;
    Direction *lift;
    double lift_size;
} Projector;

static double *inside_part(const Projector *projector, const Direction *split) {
    return projector->primal ? split->dx : split->ds;
}

static bool prepare_projector(Work *work, Projector *projector) {
    const Space *space = work->space;
    const bool primal = work->options.side == PRIMAL;
    const double tau = work->iterate->tau;
    Direction *lift = &work->directions[1];
    space_scale_dual(space, work->data->c, lift->dx);
    array_scale(space->length, primal ? 0 : 1, lift->dx);
    if (!newton_factor_alone(work->newton) ||
        !newton_project(work->newton, lift->dx, primal ? work->data->b : NULL, lift)) {
        return false;
    }
    /* Adding a multiple of `lift` must move one part of a split by as much as it moves the other back. */
    direction_combine(work->data, primal ? tau : -1 / tau, lift, 0, lift, lift);
    array_combine(space->length, -1, lift->dx, 0, lift->dx, lift->ds);
    space_set_scalar(space, primal ? 1 : -1, lift->dx);
    space_set_scalar(space, primal ? -1 : 1, lift->ds);
    *projector = (Projector){work, primal, lift, space_cone_dot(space, lift->dx, lift->dx)};
    return true;
}

/* Splits u into its parts inside and outside the subspace; dy belongs with the part in ds. */
static bool project(const Projector *projector, const double *u, Direction *split) {
    Work *work = projector->work;
    const Space *space = work->space;
    const double scalar = space_scalar(space, u);
    const double weight =
        space_cone_dot(space, inside_part(projector, projector->lift), u) / projector->lift_size;
    if (!newton_project(work->newton, u, NULL, split)) {
        return false;
    }
    space_set_scalar(space, projector->primal ? 0 : scalar, split->dx);
    space_set_scalar(space, projector->primal ? scalar : 0, split->ds);
    direction_combine(work->data, 1, split, weight, projector->lift, split);
    return true;
}

static double at_most(double eigenvalue, const void *bound) {
    return eigenvalue <= *(const double *)bound;
}

static double negated_below(double eigenvalue, const void *bound) {
    return fmax(0, *(const double *)bound - eigenvalue);
}

/* A u in the spectraplex with <u, Py> <= 0: the paper's least eigenvector, or all of the negative part. */
static void pick_violated(Work *work, const double *py, double least, double *u) {
    const Space *space = work->space;
    const double margin = 1e-12 * sqrt(space_cone_dot(space, py, py));
    const double bound = work->options.theory ? least + margin : margin;
    space_map(space, py, work->options.theory ? at_most : negated_below, &bound, u);
    space_identity(space, work->directions[0].dx);
    array_scale(space->length, 1 / space_dot(space, work->directions[0].dx, u), u);
}

/* The point L^-1 Py, divided by its tau. */
static bool accept_interior(const Projector *projector, const double *y) {
    Work *work = projector->work;
    Direction *point = &work->directions[0];
    if (!project(projector, y, point)) {
        return false;
    }
    const double scaled_tau = space_scalar(work->space, inside_part(projector, point));
    const double tau = projector->primal ? scaled_tau * work->iterate->tau : scaled_tau / work->iterate->tau;
    space_unscale_primal(work->space, point->dx, point->dx);
    direction_combine(work->data, 1 / tau, point, 0, point, point);
    work->verdict = INTERIOR_FOUND;
    return true;
}

/* Basic steps from the centre of the spectraplex, until Py is interior or short. */
static bool shorten_projection(const Projector *projector, double *y, double *count, double *norm) {
    Work *work = projector->work;
    const Space *space = work->space;
    const double epsilon = or_default(work->options.epsilon, log(4.0 / 3)) / space->degree;
    double *py = work->vectors[1];
    double *u = work->vectors[2];
    space_identity(space, y);
    array_scale(space->length, 1 / space->degree, y);
    if (!project(projector, y, &work->directions[0])) {
        return false;
    }
    array_copy(space->length, inside_part(projector, &work->directions[0]), py);
    for (*count = 0;; ++*count) {
        space_eigenvalues(space, py, work->spectrum);
        const double least = space_least(space, work->spectrum, itself);
        *norm = sqrt(space_cone_dot(space, py, py));
        if (least > 1e-10) { /* clear of the projection's rounding */
            return accept_interior(projector, y);
        }
        if (*norm <= epsilon) {
            return true;
        }
        pick_violated(work, py, least, u);
        if (*count > 1 / (epsilon * epsilon) || !project(projector, u, &work->directions[0]) || /* Lemma 5 */
            (fmod(*count, STEPS_BETWEEN_PAUSES) == 0 &&
             pause_for_stop(space->context, "basic steps", square(epsilon / *norm, NULL)))) {
            return false;
        }
        const double *pu = inside_part(projector, &work->directions[0]);
        const double uu = space_cone_dot(space, pu, pu);
        const double uy = space_cone_dot(space, pu, py);
        const double alpha = fmin(1, fmax(0, (uu - uy) / (uu - 2 * uy + *norm * *norm)));
        array_combine(space->length, alpha, y, 1 - alpha, u, y);
        array_combine(space->length, alpha, py, 1 - alpha, pu, py);
    }
}

/* Every solution with trace 1 has least eigenvalue at most omega / (tr z + n omega), if z + omega e is in the
 * cone. `multipliers` gives z as (-A'dy, b'dy), or as (dx, -<c,dx>). */
static double proven_bound(Work *work, const Direction *multipliers) {
    const Space *space = work->space;
    const Operator *data = work->data;
    const double unit = work->options.unit;
    double *z = work->vectors[1];
    if (work->options.side == PRIMAL) {
        array_zero(space->length, z);
        operator_add_adjoint(data, -1 / unit, multipliers->dy, z);
        space_set_scalar(space, array_dot(data->constraint_count, data->b, multipliers->dy), z);
    } else {
        array_combine(space->length, 1 / unit, multipliers->dx, 0, multipliers->dx, z);
        space_set_scalar(space, -space_dot(space, data->c, multipliers->dx), z);
    }
    space_eigenvalues(space, z, work->spectrum);
    const double omega = fmax(0, -space_least(space, work->spectrum, itself));
    const double total = space_sum(space, work->spectrum, itself, NULL) + space->degree * omega;
    return total > 0 ? omega / total : INFINITY;
}

static double inverse_of_one_plus(double eigenvalue, const void *data) {
    (void)data;
    return 1 / (1 + eigenvalue);
}

static double one_plus(double eigenvalue, const void *data) {
    (void)data;
    return 1 + eigenvalue;
}

/* L := L_{e+y} L, which acts on x or, through the adjoint frame, on s. */
static bool rescale(const Projector *projector, const double *y) {
    const Space *space = projector->work->space;
    Iterate *iterate = projector->work->iterate;
    space_map(space, y, projector->primal ? inverse_of_one_plus : one_plus, NULL, iterate->x);
    space_unscale_primal(space, iterate->x, iterate->x);
    space_map(space, iterate->x, reciprocal, NULL, iterate->s);
    return iterate_refresh(iterate);
}

static void start(Work *work) {
    const double unit = work->options.side == PRIMAL ? 1 / work->options.unit : work->options.unit;
    iterate_start(work->iterate, unit, 1 / unit);
}

static bool step(Work *work) {
    Projector projector;
    double *y = work->vectors[0];
    double basic_steps = 0;
    double norm = 0;
    if (!prepare_projector(work, &projector) || !shorten_projection(&projector, y, &basic_steps, &norm)) {
        return false;
    }
    Direction *latest = &work->directions[0];
    Direction *sum = &work->directions[2];
    if (work->verdict == INTERIOR_FOUND) {
        SET_TRACE(work, basic_steps, norm, INFINITY);
        return true;
    }
    if (!project(&projector, y, latest)) {
        return false;
    }
    space_unscale_primal(work->space, latest->dx, latest->dx);
    direction_combine(work->data, 1 + norm, sum, 1, latest, sum);
    const double bounds[2] = {proven_bound(work, latest), proven_bound(work, sum)};
    SET_TRACE(work, basic_steps, norm, fmin(bounds[0], bounds[1]));
    if (fmin(bounds[0], bounds[1]) <= or_default(work->options.delta, 1e-6)) {
        direction_combine(work->data, bounds[0] <= bounds[1], latest, bounds[0] > bounds[1], sum, latest);
        work->verdict = NO_INTERIOR;
        return true;
    }
    return rescale(&projector, y);
}

const Method PROJECTIVE = {
    "projective", "basic_steps,projection_norm,eigenvalue_bound", true, NULL, start, step, NULL};
