#include "newton/newton.h"

#include "base/array.h"
#include "base/team.h"

#include <math.h>

static const double FIRST_SHIFT = 4e-16;
static const double LARGEST_SHIFT = 1e-4;
static const double SINGLE_SHIFT = 2e-7;

static const double ROUGH_ENERGY = 0.05;

enum {
    USUAL_REFINEMENTS = 20,
    FRUITLESS_REFINEMENTS = 4,
};

static Context *context_of(const Newton *newton) {
    return newton->pool.context;
}

Status newton_create(SchurSetup setup, const Backend *backend, const Iterate *iterate, Newton *newton) {
    const Space *space = setup.data->space;
    const int64_t m = setup.data->constraint_count;
    *newton = (Newton){
        .pool = {.context = space->context},
        .setup = setup,
        .iterate = iterate,
        .most_refinements = USUAL_REFINEMENTS,
    };
    Pool *pool = &newton->pool;
    newton->scaled_residual = space_new_vector(space, pool);
    newton->coupled_residual = space_new_vector(space, pool);
    newton->column = direction_make(pool, setup.data);
    newton->dual_work = space_new_vector(space, pool);
    newton->primal_work = space_new_vector(space, pool);
    newton->residual = NEW(pool, double, m);
    newton->preconditioned = NEW(pool, double, m);
    newton->search = NEW(pool, double, m);
    newton->product = NEW(pool, double, m);
    newton->best_dy = NEW(pool, double, m);
    TRY(agree(space->context));
    return newton_use_backend(newton, backend);
}

Status newton_use_backend(Newton *newton, const Backend *backend) {
    if (newton->backend) {
        newton->backend->destroy(newton->schur);
    }
    newton->backend = backend;
    newton->schur = NULL;
    newton->request = (FactorRequest){0};
    return backend->create(newton->setup, &newton->schur);
}

void newton_destroy(Newton *newton) {
    if (newton->backend) {
        newton->backend->destroy(newton->schur);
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
        factored = newton->backend->factor(newton->schur, *request);
        if (factored || context->error != OK || context->interrupted || context->out_of_time) {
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
    newton->refinements = 0;
    clock_enter(&context->clock, before);
    return factored;
}

static double error_of(const Newton *newton) {
    double sum = 0;
    for (int64_t i = 0; i < newton->setup.data->constraint_count; i++) {
        const double weighted = newton->residual[i] * newton->accuracy.weights[i];
        sum += weighted * weighted;
    }
    return sqrt(sum);
}

/* Moves dy along `search`, and ds, dx and the residual with it. The length is the one that conjugate
 * gradients take for the given energy, or 1 without one. Correcting dx, instead of recomputing it from dy,
 * keeps the rounding error as small as the correction. */
static void advance(Newton *newton, const double *energy, Direction *out) {
    const Operator *data = newton->setup.data;
    const Space *space = data->space;
    array_zero(space->length, newton->dual_work);
    operator_add_adjoint(data, 1, newton->search, newton->dual_work);
    space_scale_dual(space, newton->dual_work, newton->dual_work);
    space_couple(space, newton->dual_work, newton->primal_work);
    const double curvature = energy ? space_dot(space, newton->dual_work, newton->primal_work) : 0;
    const double length = curvature > 0 ? *energy / curvature : 1;
    array_add(data->constraint_count, length, newton->search, out->dy);
    array_add(space->length, -length, newton->dual_work, out->ds);
    array_add(space->length, length, newton->primal_work, out->dx);
    space_unscale_primal(space, newton->primal_work, newton->primal_work);
    operator_apply(data, newton->primal_work, newton->product);
    array_add(data->constraint_count, -length, newton->product, newton->residual);
}

/* Conjugate gradients on the true operator, with the factor as preconditioner. Returns whether the error
 * became small enough; if not, the direction is the best one met. */
static bool refine(Newton *newton, Precision precision, int most_steps, Direction *out) {
    const int64_t m = newton->setup.data->constraint_count;
    const double allowed = newton->accuracy.allowed * newton->iterate->tau;
    const double allowed_energy =
        (precision == EXACT ? newton->accuracy.energy : ROUGH_ENERGY) * newton->iterate->mu;
    double best = INFINITY;
    double error = INFINITY;
    double energy = 0;
    for (int step = 0, fruitless = 0;; step++) {
        const double previous_energy = energy;
        array_copy(m, newton->residual, newton->preconditioned);
        newton->backend->solve(newton->schur, newton->preconditioned);
        energy = array_dot(m, newton->residual, newton->preconditioned);
        if (step > 0) {
            const double shortfall = sqrt(fabs(energy) / allowed_energy);
            const double excess = precision == EXACT ? fmax(shortfall, error / allowed) : shortfall;
            if (excess <= 1) {
                return true;
            }
            fruitless = excess < 0.9 * best ? 0 : fruitless + 1;
            if (excess < best) {
                best = excess;
                array_copy(m, out->dy, newton->best_dy);
            }
            if (step > most_steps || fruitless >= FRUITLESS_REFINEMENTS || !(energy > 0)) {
                if (excess > best) {
                    array_combine(m, 1, newton->best_dy, -1, out->dy, newton->search);
                    advance(newton, NULL, out);
                }
                newton->excess = newton->request.single ? newton->excess : fmax(newton->excess, best);
                return false;
            }
            newton->refinements++;
        }
        array_combine(m, 1, newton->preconditioned, step > 0 ? energy / previous_energy : 0,
                      step > 0 ? newton->search : newton->preconditioned, newton->search);
        advance(newton, &energy, out);
        error = error_of(newton);
        if (error <= (precision == EXACT ? 0.01 : 1) * allowed) {
            return true; /* so far inside that the energy is not worth a solve */
        }
    }
}

/* Corrects a direction that meets the other equations until A G dx~ = weight b. */
static bool meet_primal_equation(Newton *newton, double weight, const double *b, Precision precision,
                                 Direction *out) {
    const Operator *data = newton->setup.data;
    array_zero(data->constraint_count, out->dy);
    out->dtau = 0;
    space_unscale_primal(data->space, out->dx, newton->primal_work);
    operator_apply(data, newton->primal_work, newton->residual);
    array_combine(data->constraint_count, weight, b, -1, newton->residual, newton->residual);
    if (newton->request.single) {
        if (refine(newton, precision, 2 * newton->single_budget - newton->refinements, out)) {
            return true;
        }
        leave_single_precision(newton, "refinement does not converge");
        if (!factor_somehow(newton)) {
            return false;
        }
    }
    refine(newton, precision, precision == EXACT ? newton->most_refinements : 2, out);
    return true;
}

/* The solve with tau held fixed. */
static bool solve_fixed(Newton *newton, const double *target, double eta, Precision precision,
                        Direction *out) {
    const Space *space = newton->iterate->space;
    if (eta != 0 && newton->has_dual_residual) {
        array_combine(space->length, 1, target, -eta, newton->coupled_residual, out->dx);
        array_combine(space->length, eta, newton->scaled_residual, 0, newton->scaled_residual, out->ds);
    } else {
        array_copy(space->length, target, out->dx);
        array_zero(space->length, out->ds);
    }
    out->eta = newton->has_dual_residual ? eta : 0;
    return meet_primal_equation(newton, eta, newton->iterate->primal_residual, precision, out);
}

bool newton_project(Newton *newton, const double *u, const double *b, Direction *out) {
    const Space *space = newton->iterate->space;
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    array_copy(space->length, u, out->dx);
    array_zero(space->length, out->ds);
    out->eta = 0;
    const bool solved = meet_primal_equation(newton, b ? 1 : 0, b ? b : newton->setup.data->b, EXACT, out);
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
    space_blend(space, (Blend){.primal = 1}, newton->primal_work);
    space_blend(space, (Blend){.dual = 1}, newton->dual_work);
    const Direction point = {newton->primal_work, newton->dual_work, iterate->y, -column->eta, iterate->tau};
    direction_combine(iterate->data, 1, column, 1, &point, column);
    newton->pivot = -space_dot(space, column->dx, column->ds);
    return true;
}

bool newton_factor_alone(Newton *newton) {
    if (newton->request.single && newton->refinements > newton->single_budget) {
        leave_single_precision(newton, "refinement costs more than it saves");
    }
    newton->excess = 0;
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
        space_couple(space, newton->scaled_residual, newton->coupled_residual);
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
        space_blend(space, (Blend){.dual = 1}, newton->dual_work);
        aim = space_dot(space, newton->dual_work, target);
    }
    const bool solved = solve_fixed(newton, target, eta, precision, out);
    if (solved && space->embedded) {
        free_tau(newton, aim, out);
    }
    clock_enter(&space->context->clock, before);
    return solved;
}
