#include "newton/newton.h"

#include "base/array.h"
#include "base/team.h"

#include <math.h>

static const double FIRST_SHIFT = 4e-16;
static const double LARGEST_SHIFT = 1e-4;
static const double SINGLE_SHIFT = 2e-7;

static const double ROUGH_FACTOR = 100;

/* A free variable weighs this many times what a large nonnegative one does. More would cost digits of the
 * factor, and less would cost refinement steps. */
static const double FREE_EMPHASIS = 10;

static Context *context_of(const Newton *newton) {
    return newton->pool.context;
}

Status newton_create(SchurSetup setup, const Backend *backend, const Iterate *iterate, Newton *newton) {
    const Space *space = setup.data->space;
    *newton = (Newton){.pool = {.context = space->context},
                       .setup = setup,
                       .iterate = iterate,
                       .most_excess = {INFINITY, INFINITY}};
    Pool *pool = &newton->pool;
    newton->scaled_residual = space_new_vector(space, pool);
    newton->hessian_residual = space_new_vector(space, pool);
    newton->column = direction_make(pool, setup.data);
    newton->refiner = refiner_make(pool, setup.data);
    TRY(agree(space->context));
    return newton_use_backend(newton, backend);
}

Status newton_use_backend(Newton *newton, const Backend *backend) {
    if (newton->refiner.backend) {
        newton->refiner.backend->destroy(newton->refiner.schur);
    }
    newton->refiner.backend = backend;
    newton->refiner.schur = NULL;
    newton->request = (FactorRequest){0};
    return backend->create(newton->setup, &newton->refiner.schur);
}

void newton_destroy(Newton *newton) {
    if (newton->refiner.backend) {
        newton->refiner.backend->destroy(newton->refiner.schur);
    }
    pool_release(&newton->pool);
    *newton = (Newton){0};
}

static void leave_single_precision(Newton *newton, const char *reason) {
    log_line(context_of(newton), "      factoring in double precision from here: %s", reason);
    newton->request = (FactorRequest){0};
}

static bool factor_somehow(Newton *newton) {
    Context *context = context_of(newton);
    const Phase before = clock_enter(&context->clock, PHASE_FACTOR);
    FactorRequest *request = &newton->request;
    request->shift = request->single ? SINGLE_SHIFT : request->shift;
    bool factored = false;
    while (request->shift <= LARGEST_SHIFT) {
        factored = newton->refiner.backend->factor(newton->refiner.schur, *request);
        if (factored || context->error != OK || context->stop_reason != STOP_NONE) {
            break;
        }
        if (request->single) {
            leave_single_precision(newton, "single precision broke down");
        } else {
            request->shift = request->shift > 0 ? 10 * request->shift : FIRST_SHIFT;
            log_line(context,
                     "      regularising by %.0e: the Schur complement is singular to working precision",
                     request->shift);
        }
    }
    newton->refiner.steps = 0;
    clock_enter(&context->clock, before);
    return factored;
}

/* Corrects a direction that meets the other equations until A G dx~ = weight b. */
static bool meet_equations(Newton *newton, double weight, const double *b, Precision precision,
                           Direction *out) {
    Refiner *refiner = &newton->refiner;
    Accuracy accuracy = newton->accuracy;
    accuracy.allowed *= newton->iterate->tau * (precision == EXACT ? 1 : ROUGH_FACTOR);

    accuracy.energy *= newton->iterate->mu * (precision == EXACT ? 1 : ROUGH_FACTOR);
    refine_start(refiner, weight, b, out);
    bool done = false;
    if (newton->request.single) {
        Accuracy hasty = accuracy;
        hasty.most_steps = 2 * newton->single_budget - refiner->steps;
        done = refine(refiner, hasty, out).overall <= 1;
        if (!done) {
            leave_single_precision(newton, "refinement does not converge");
            if (!factor_somehow(newton)) {
                return false;
            }
        }
    }
    const Excess excess = done ? (Excess){0, 0} : refine(refiner, accuracy, out);
    space_scatter_free(newton->iterate->space, NULL, out->ds);
    if (precision == ROUGH) {
        return true;
    }
    newton->was_inaccurate |= excess.overall > 1;
    newton->gave_up |=
        excess.overall > newton->most_excess.overall || excess.of_norm > newton->most_excess.of_norm;
    return !newton->gave_up;
}

/* The solve with tau held fixed. */
static bool solve_fixed(Newton *newton, const double *target, double eta, Precision precision,
                        Direction *out) {
    const Space *space = newton->iterate->space;
    if (eta != 0 && newton->has_dual_residual) {
        array_combine(space->length, 1, target, -eta, newton->hessian_residual, out->dx);
        array_combine(space->length, eta, newton->scaled_residual, 0, newton->scaled_residual, out->ds);
    } else {
        array_copy(space->length, target, out->dx);
        array_zero(space->length, out->ds);
    }
    out->eta = newton->has_dual_residual ? eta : 0;
    return meet_equations(newton, eta, newton->iterate->primal_residual, precision, out);
}

bool newton_project(Newton *newton, const double *u, const double *b, Direction *out) {
    const Space *space = newton->iterate->space;
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    array_copy(space->length, u, out->dx);
    array_zero(space->length, out->ds);
    out->eta = 0;
    const bool solved = meet_equations(newton, b ? 1 : 0, b ? b : newton->setup.data->b, EXACT, out);
    clock_enter(&space->context->clock, before);
    return solved;
}

/* A solve with fixed tau leaves the scalar block's target in dx, but it is kappa that must take it. */
static void give_scalar_to_kappa(const Space *space, Direction *direction) {
    const double target = space_scalar(space, direction->dx);
    space_set_scalar(space, 0, direction->dx);
    space_set_scalar(space, target, direction->ds);
}

/* Scaling the whole point keeps every equation but complementarity, so the direction for dtau = tau is the
 * point itself plus a solve for D = -2 x~. This avoids the large scaled c of the usual formula. */
static bool solve_column(Newton *newton) {
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    Direction *column = &newton->column;
    space_blend(space, (Blend){.primal = -2}, column->dx);
    if (!solve_fixed(newton, column->dx, 1, EXACT, column)) {
        return false;
    }
    give_scalar_to_kappa(space, column);
    space_blend(space, (Blend){.primal = 1}, newton->refiner.primal_work);
    space_blend(space, (Blend){.dual = 1}, newton->refiner.dual_work);
    const Direction point = {newton->refiner.primal_work, newton->refiner.dual_work, iterate->y, -column->eta,
                             iterate->tau};
    direction_combine(iterate->data, 1, column, 1, &point, column);
    newton->pivot = -space_dot(space, column->dx, column->ds);
    return true;
}

bool newton_factor_alone(Newton *newton) {
    if (newton->reuse_factor) {
        newton->reuse_factor = false;
        return true;
    }
    if (newton->request.single && newton->refiner.steps > newton->single_budget) {
        leave_single_precision(newton, "refinement costs more than it saves");
    }

    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    if (space->free_count > 0) {
        const double mean_square =
            space_dot(space, iterate->x, iterate->x) / (space->degree + (double)space->free_count);
        space_weigh_free(iterate->space, FREE_EMPHASIS * mean_square / iterate->mu);
    }
    return factor_somehow(newton);
}

bool newton_factor(Newton *newton) {
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    if (!newton_factor_alone(newton)) {
        return false;
    }
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    /* The data has norm 1, so a smaller residual is rounding noise; leaving it saves a product. */
    const double size = space_dot(space, iterate->dual_residual, iterate->dual_residual);
    newton->has_dual_residual = space->embedded || size > 1e-28;
    if (newton->has_dual_residual) {
        space_scale_dual(space, iterate->dual_residual, newton->scaled_residual);
        space_apply_hessian(space, newton->scaled_residual, newton->hessian_residual);
    }
    const bool solved = !space->embedded || solve_column(newton);
    clock_enter(&space->context->clock, before);
    return solved;
}

/* The embedding's last equation, b'dy - c'dx - dkappa = eta (kappa + c'x - b'y), rewritten through the others
 * so that only small terms remain. `aim` is <s~, D>. */
static void free_tau(Newton *newton, double aim, Direction *out) {
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    give_scalar_to_kappa(space, out);
    const double drift = array_dot(iterate->data->constraint_count, iterate->primal_residual, out->dy) -
                         space_dot(space, newton->scaled_residual, out->dx);
    direction_combine(iterate->data, 1, out, (aim + out->eta * iterate->gap - drift) / newton->pivot,
                      &newton->column, out);
}

bool newton_solve(Newton *newton, const double *target, double eta, Precision precision, Direction *out) {
    const Space *space = newton->iterate->space;
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    double aim = 0;
    if (space->embedded) {
        space_blend(space, (Blend){.dual = 1}, newton->refiner.dual_work);
        aim = space_dot(space, newton->refiner.dual_work, target);
    }
    const bool solved = solve_fixed(newton, target, eta, precision, out);
    if (solved && space->embedded) {
        free_tau(newton, aim, out);
    }
    clock_enter(&space->context->clock, before);
    return solved;
}
