#include "solver/admm/hidden_face.h"

#include "base/array.h"

#include <math.h>

/* The exposer has length 1, and a smaller eigenvalue is its error. */
static const double LEAST_EIGENVALUE = 1e-7;

/* Outside the face, a split sees eigenvalues of so many times the element's length. A split nearby then
 * hardly leaves the face, and rounding hardly grows. */
static const double FAR_OUT = 100;

/* Rounding in the lift allows no goal much below this. */
static const double LEAST_GOAL = 4e-8;

/* The margin's gap is held within a band about this share of the goal. */
static const double SHARE_OF_GOAL = 0.4;
static const double GAP_BAND = 1.5;

/* A smaller multiple would make the margin disturb the iteration, and a larger one only adds rounding. */
static const double LEAST_MULTIPLE = 1e5;
static const double MOST_MULTIPLE = 1e9;

static double is_exposed(double eigenvalue, const void *data) {
    (void)data;
    return eigenvalue > LEAST_EIGENVALUE;
}

static double invert_exposed(double eigenvalue, const void *data) {
    return is_exposed(eigenvalue, data) != 0 ? 1 / eigenvalue : 0;
}

static double unless_exposed(double eigenvalue, const void *data) {
    return is_exposed(eigenvalue, data) != 0 ? 0 : eigenvalue;
}

Status hidden_face_find(const Gram *gram, Anderson *anderson, HiddenFace *face, int *steps) {
    const Space *space = gram->program->space;
    *face = (HiddenFace){.pool = {.context = space->context}, .multiple = LEAST_MULTIPLE};
    *steps = 0;
    for (Side side = PRIMAL; side <= DUAL && !face->exposer.element; side++) {
        TRY(exposer_find(&face->pool, gram, side, anderson, &face->exposer));
        *steps += face->exposer.steps;
    }
    if (face->exposer.element) {
        face->outside = space_new_vector(space, &face->pool);
        face->inverse = space_new_vector(space, &face->pool);
        face->shift = space_new_vector(space, &face->pool);
        face->flaw = space_new_vector(space, &face->pool);
        face->work[1] = space_new_vector(space, &face->pool);
        face->work[0] = space_new_vector(space, &face->pool);
        TRY(agree(space->context));
        space_map(space, face->exposer.element, is_exposed, NULL, face->outside);
        space_map(space, face->exposer.element, invert_exposed, NULL, face->inverse);
        space_map(space, face->exposer.element, unless_exposed, NULL, face->flaw);
    }
    return OK;
}

/* A Jordan product with the idempotent q multiplies P, B and R by 0, 1/2 and 1. So B is 4 qv - 4 q(qv), and
 * B + R is 3 qv - 2 q(qv). The margin is the part of 2 B(B W^-1) / t on the face. The shift takes all three
 * away, makes up for the flaw that the lift will add, and puts what is outside the face far to one side.
 * `spare` is a vector. */
static void find_shift(HiddenFace *face, const Space *space, const double *v, double *spare) {
    const int64_t length = space->length;
    const double sign = face->exposer.side == PRIMAL ? 1 : -1;
    const double size = sqrt(space_dot(space, v, v));
    double *border = face->work[0];
    double *margin = face->work[1];
    space_jordan(space, face->outside, v, border);
    space_jordan(space, face->outside, border, spare);
    array_combine(length, -3, border, 2, spare, face->shift);
    array_combine(length, 4, border, -4, spare, border);
    space_jordan(space, border, face->inverse, spare);
    space_jordan(space, border, spare, margin);
    array_add(length, -2 * sign / face->multiple, margin, face->shift);
    face->lift = face->multiple + size * sqrt(space_dot(space, face->inverse, face->inverse));
    array_add(length, sign * face->lift, face->flaw, face->shift);
    array_add(length, sign * FAR_OUT * size, face->outside, face->shift);
}

void hidden_face_split(HiddenFace *face, Space *space, bool is_exact, const double *v, double *s) {
    if (is_exact) {
        find_shift(face, space, v, s);
    }
    array_combine(space->length, 1, v, 1, face->shift, face->work[0]);
    if (is_exact) {
        space_split(space, face->work[0], s);
    } else {
        space_split_nearby(space, face->work[0], s);
    }
    if (face->exposer.side == PRIMAL) {
        array_add(space->length, -1, face->shift, s);
    }
}

double hidden_face_goal(const FirstOrder *solver) {
    const double users = ROUNDING_MARGIN * solver->launch.input->users_tolerance;
    return fmax(first_order_goal(solver), fmin(LEAST_GOAL, users));
}

/* `product` is that of the side on the face with the other's margin, for a multiple of 1. */
static void adjust_multiple(HiddenFace *face, const FirstOrder *solver, const Measures *measures,
                            double product) {
    const Scales *applied = &solver->monitor.units->applied;
    const double gap = product * applied->x * applied->s / (1 + fabs(measures->cx) + fabs(measures->by));
    const double wanted = gap / (SHARE_OF_GOAL * fmax(LEAST_GOAL, first_order_goal(solver)));
    if (wanted > GAP_BAND * face->multiple || wanted < face->multiple / GAP_BAND) {
        face->multiple = fmin(fmax(wanted, LEAST_MULTIPLE), MOST_MULTIPLE);
    }
}

/* The lift would magnify the rounding of the side that is on the face, so that goes first. */
Measures hidden_face_measure(HiddenFace *face, double sigma, FirstOrder *solver) {
    const Exposer *exposer = &face->exposer;
    const Space *space = solver->program.space;
    Iterate *iterate = &solver->iterate;
    const bool lifts_s = exposer->side == PRIMAL;
    double *lifted = lifts_s ? iterate->s : iterate->x;
    double *within = lifts_s ? iterate->x : iterate->s;
    const double unit = lifts_s ? 1 : sigma;
    const double lift = unit * face->lift;
    array_add(space->length, -space_dot(space, within, exposer->element), exposer->element, within);
    array_copy(space->length, lifted, face->work[0]);
    array_add(space->length, lift, exposer->element, lifted);
    vector_add(lift, exposer->w, iterate->y);
    const Measures measures = first_order_measure(solver);
    vector_add(-lift, exposer->w, iterate->y);
    array_copy(space->length, face->work[0], lifted);
    adjust_multiple(face, solver, &measures, 2 * unit * space_dot(space, within, face->work[1]));
    return measures;
}
