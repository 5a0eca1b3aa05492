#include "certify/centring.h"

#include "solver/precise/precise_start.h"

#include <math.h>

/* A step would still be inside if it were longer by this factor. */
static const double CLEARANCE = 1.15;

static const double SHORTENING = 0.7;
static const int MOST_SHORTENINGS = 20;

/* No more than 2 to this power of the start is added to a point. */
static const int LAST_POWER = 6;

/* Kappa has no part in these steps, and only has to be positive. */
static bool find_frame(Embedding *e, double gap) {
    e->point.kappa = scalar_of(&e->program.a, gap / e->setting->space.degree);
    return embedding_find_frame(e);
}

bool begin_centring(Embedding *e, double gap) {
    const Setting *setting = e->setting;
    const double first = 1e-6 * gap / (setting->x_size * setting->s_size * setting->space.degree);
    lift_free_variables(e);
    for (int power = ilogb(fmax(first, DBL_MIN)); power <= LAST_POWER; power++) {
        Scalar xs;
        precise_dots(&e->program, 1, &(Dot){e->point.x, e->point.s, &xs});
        if (number_value(&e->program.a, xs.at) >= gap / 2 && find_frame(e, gap)) {
            return true;
        }
        add_start(e, ldexp(1, power));
    }
    return false;
}

static double length_inside(Embedding *e, const Word *from, const Word *direction) {
    const Arithmetic *a = &e->program.a;
    const int64_t count = e->setting->space.length;
    for (int shortenings = 0; shortenings < MOST_SHORTENINGS; shortenings++) {
        const double length = pow(SHORTENING, shortenings);
        numbers_copy(a, count, from, e->work);
        a->add_multiple(a, count, scalar_of(a, CLEARANCE * length).at, direction, e->work);
        if (precise_find_frame(&e->program, e->work, (Frame){.root = e->scaled_x})) {
            return length;
        }
    }
    return 0;
}

/* With ds = d - A'dy, a full step gives x = mu s^-1 - H ds. Each round solves for the dy that removes its
 * residual. */
static void find_direction(Embedding *e, Scalar mu, PreciseDirection *d) {
    static const int ROUNDS = 2;
    const PreciseProgram *program = &e->program;
    const Arithmetic *a = &program->a;
    const int m = program->space->m;
    const int64_t count = program->space->length;
    numbers_zero(a, m, d->dy);
    numbers_copy(a, count, e->residuals.dual, d->ds);
    a->scale(a, count, mu.at, e->frame.inverse, e->dx);
    precise_triple(program, e->point.x, d->ds, e->frame.inverse, e->work);
    a->add(a, count, -1, e->work, e->dx, e->dx);
    for (int round = 0; round < ROUNDS; round++) {
        precise_apply(program, e->dx, e->sides);
        a->add(a, m, -1, e->sides, program->b, e->sides);
        cyclic_solve(&e->factor.m, e->sides);
        a->add(a, m, 1, e->sides, d->dy, d->dy);
        numbers_zero(a, count, d->target);
        precise_add_adjoint(program, 1, e->sides, d->target);
        a->add(a, count, -1, d->target, d->ds, d->ds);
        precise_triple(program, e->point.x, d->target, e->frame.inverse, e->work);
        a->add(a, count, 1, e->work, e->dx, e->dx);
    }
    a->add(a, count, -1, e->point.x, e->dx, e->dx);
}

bool step_to_centre(Embedding *e, double gap) {
    const Arithmetic *a = &e->program.a;
    const PreciseSpace *space = &e->setting->space;
    PreciseDirection *d = &e->directions[0];
    find_residuals(&e->program, &e->point, &e->residuals);
    if (!embedding_factor(e, a->sure_bits, true)) {
        return false;
    }
    find_direction(e, scalar_of(a, gap / space->degree), d);
    const double primal = length_inside(e, e->point.x, e->dx);
    const double dual = length_inside(e, e->point.s, d->ds);
    if (primal + dual == 0) {
        return false;
    }
    a->add_multiple(a, primal > 0 ? space->length : 0, scalar_of(a, primal).at, e->dx, e->point.x);
    a->add_multiple(a, dual > 0 ? space->length : 0, scalar_of(a, dual).at, d->ds, e->point.s);
    a->add_multiple(a, dual > 0 ? space->m : 0, scalar_of(a, dual).at, d->dy, e->point.y);
    return find_frame(e, gap);
}
