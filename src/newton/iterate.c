#include "newton/iterate.h"

#include "base/array.h"
#include "base/team.h"

#include <math.h>

Iterate iterate_make(Pool *pool, Space *space, const Operator *data) {
    return (Iterate){
        .space = space,
        .data = data,
        .x = space_new_vector(space, pool),
        .y = NEW(pool, double, data->constraint_count),
        .s = space_new_vector(space, pool),
        .primal_residual = NEW(pool, double, data->constraint_count),
        .dual_residual = space_new_vector(space, pool),
    };
}

Direction direction_make(Pool *pool, const Operator *data) {
    return (Direction){
        .dx = space_new_vector(data->space, pool),
        .ds = space_new_vector(data->space, pool),
        .dy = NEW(pool, double, data->constraint_count),
    };
}

void direction_combine(const Operator *data, double a, const Direction *first, double b,
                       const Direction *second, Direction *out) {
    array_combine(data->space->length, a, first->dx, b, second->dx, out->dx);
    array_combine(data->space->length, a, first->ds, b, second->ds, out->ds);
    array_combine(data->constraint_count, a, first->dy, b, second->dy, out->dy);
    out->eta = a * first->eta + b * second->eta;
    out->dtau = a * first->dtau + b * second->dtau;
}

void iterate_start(Iterate *iterate, double primal, double dual) {
    const Space *space = iterate->space;
    space_identity(space, iterate->x);
    array_combine(space->length, dual, iterate->x, 0, iterate->x, iterate->s);
    array_scale(space->length, primal, iterate->x);
    array_zero(iterate->data->constraint_count, iterate->y);
    space_set_scalar(space, 1, iterate->x);
    space_set_scalar(space, primal * dual, iterate->s);
    iterate_refresh(iterate);
}

void iterate_find_residuals(Iterate *iterate) {
    const Space *space = iterate->space;
    const Operator *data = iterate->data;
    iterate->tau = space->embedded ? space_scalar(space, iterate->x) : 1;
    iterate->kappa = space->embedded ? space_scalar(space, iterate->s) : 0;
    operator_apply(data, iterate->x, iterate->primal_residual);
    array_combine(data->constraint_count, iterate->tau, data->b, -1, iterate->primal_residual,
                  iterate->primal_residual);
    array_combine(space->length, iterate->tau, data->c, -1, iterate->s, iterate->dual_residual);
    operator_add_adjoint(data, -1, iterate->y, iterate->dual_residual);
    space_set_scalar(space, 0, iterate->dual_residual);
    iterate->cx = space_dot(space, data->c, iterate->x);
    iterate->by = array_dot(data->constraint_count, data->b, iterate->y);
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
    array_combine(space->length, direction->eta, iterate->dual_residual, direction->dtau, iterate->data->c,
                  direction->ds);
    operator_add_adjoint(iterate->data, -1, direction->dy, direction->ds);
    space_set_scalar(space, dkappa, direction->ds);
    space_scatter_free(space, NULL, direction->ds);
}

bool iterate_move(Iterate *iterate, Direction *direction, Steps *steps) {
    static const double shares[] = {1, 0.9, 0.7, 0.4, 0.1, 0.01, 0};
    const Space *space = iterate->space;
    const Steps wanted = *steps;
    unscale(iterate, direction);
    if (!isfinite(space_dot(space, direction->dx, direction->ds) * wanted.primal * wanted.dual)) {
        return false;
    }
    for (int attempt = 0; attempt < COUNT_OF(shares); attempt++) {
        const double change = shares[attempt] - (attempt > 0 ? shares[attempt - 1] : 0);
        array_add(space->length, change * wanted.primal, direction->dx, iterate->x);
        array_add(space->length, change * wanted.dual, direction->ds, iterate->s);
        array_add(iterate->data->constraint_count, change * wanted.dual, direction->dy, iterate->y);
        *steps = (Steps){shares[attempt] * wanted.primal, shares[attempt] * wanted.dual};
        if (iterate_refresh(iterate)) {
            return shares[attempt] > 0;
        }
    }
    return false;
}
