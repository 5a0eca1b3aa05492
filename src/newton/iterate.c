#include "newton/iterate.h"

#include "base/array.h"

#include <math.h>

Iterate iterate_make(Pool *pool, const Program *program) {
    const Point point = point_make(pool, program);
    return (Iterate){program->space,
                     program,
                     point.x,
                     point.y,
                     point.s,
                     .tau = 1,
                     .primal_residual = vector_like(pool, program->b),
                     .dual_residual = space_new_vector(program->space, pool)};
}

Direction direction_make(Pool *pool, const Program *program) {
    const Point room = point_make(pool, program);
    return (Direction){program->space->length, room.x, room.s, room.y, 0, 0};
}

void direction_combine(double a, const Direction *first, double b, const Direction *second, Direction *out) {
    array_combine(out->length, a, first->dx, b, second->dx, out->dx);
    array_combine(out->length, a, first->ds, b, second->ds, out->ds);
    vector_combine(a, first->dy, b, second->dy, out->dy);
    out->eta = a * first->eta + b * second->eta;
    out->dtau = a * first->dtau + b * second->dtau;
}

Point iterate_point(const Iterate *iterate) {
    return (Point){iterate->x, iterate->y, iterate->s, iterate->tau, iterate->kappa};
}

void iterate_set(Iterate *iterate, Point point) {
    Point own = iterate_point(iterate);
    point_copy(iterate->space, point, &own);
    space_set_scalar(iterate->space, point.tau, iterate->x);
    space_set_scalar(iterate->space, point.kappa, iterate->s);
}

void iterate_nudge(Iterate *iterate, double amount, double *work) {
    space_identity(iterate->space, work);
    array_add(iterate->space->length, amount, work, iterate->x);
    array_add(iterate->space->length, amount, work, iterate->s);
}

void iterate_start(Iterate *iterate, double primal, double dual) {
    const Space *space = iterate->space;
    space_identity(space, iterate->x);
    array_combine(space->length, dual, iterate->x, 0, iterate->x, iterate->s);
    array_scale(space->length, primal, iterate->x);
    vector_fill(0, iterate->y);
    space_set_scalar(space, 1, iterate->x);
    space_set_scalar(space, primal * dual, iterate->s);
    iterate_refresh(iterate);
}

void iterate_find_residuals(Iterate *iterate) {
    const Space *space = iterate->space;
    const Program *program = iterate->program;
    iterate->tau = space->embedded ? space_scalar(space, iterate->x) : 1;
    iterate->kappa = space->embedded ? space_scalar(space, iterate->s) : 0;
    operator_apply(&program->a, iterate->x, iterate->primal_residual);
    vector_combine(iterate->tau, program->b, -1, iterate->primal_residual, iterate->primal_residual);
    array_combine(space->length, iterate->tau, program->c, -1, iterate->s, iterate->dual_residual);
    operator_add_adjoint(&program->a, -1, iterate->y, iterate->dual_residual);
    space_set_scalar(space, 0, iterate->dual_residual);
    iterate->cx = space_dot(space, program->c, iterate->x);
    iterate->by = vector_dot(program->b, iterate->y);
    iterate->gap = space_dot(space, iterate->x, iterate->s);
    iterate->mu = iterate->gap / space->degree;
}

bool iterate_refresh(Iterate *iterate) {
    const bool interior = space_scale(iterate->space, iterate->x, iterate->s);
    if (interior) {
        iterate_find_residuals(iterate);
    }
    return interior;
}

bool iterate_replace_x(Iterate *iterate, double *x) {
    for (int attempt = 0; attempt < 2; attempt++) {
        for (int64_t i = 0; i < iterate->space->length; i++) {
            const double old = iterate->x[i];
            iterate->x[i] = x[i];
            x[i] = old;
        }
        if (iterate_refresh(iterate)) {
            return attempt == 0;
        }
    }
    return false;
}

/* ds comes from the dual equation, which then holds to rounding however rough the solve was. */
static void unscale(const Iterate *iterate, Direction *direction) {
    const Space *space = iterate->space;
    const double dkappa =
        space->embedded ? space_scalar(space, direction->ds) * sqrt(iterate->kappa / iterate->tau) : 0;
    space_unscale_primal(space, direction->dx, direction->dx);
    array_combine(space->length, direction->eta, iterate->dual_residual, direction->dtau, iterate->program->c,
                  direction->ds);
    operator_add_adjoint(&iterate->program->a, -1, direction->dy, direction->ds);
    space_set_scalar(space, dkappa, direction->ds);
    space_scale_free(space, 0, direction->ds);
}

bool iterate_move(Iterate *iterate, Direction *direction, bool may_shorten, Steps *steps) {
    static const double shares[] = {1, 0.9, 0.7, 0.4, 0.1, 0.01, 0};
    const Space *space = iterate->space;
    const Steps wanted = *steps;
    unscale(iterate, direction);
    if (!isfinite(space_dot(space, direction->dx, direction->ds) * wanted.primal * wanted.dual)) {
        return false;
    }
    double taken = 0;
    for (int attempt = 0; attempt < COUNT_OF(shares); attempt++) {
        if (!may_shorten && attempt > 0 && shares[attempt] > 0) {
            continue;
        }
        const double change = shares[attempt] - taken;
        taken = shares[attempt];
        array_add(space->length, change * wanted.primal, direction->dx, iterate->x);
        array_add(space->length, change * wanted.dual, direction->ds, iterate->s);
        vector_add(change * wanted.dual, direction->dy, iterate->y);
        *steps = (Steps){shares[attempt] * wanted.primal, shares[attempt] * wanted.dual};
        if (iterate_refresh(iterate)) {
            return shares[attempt] > 0;
        }
    }
    return false;
}
