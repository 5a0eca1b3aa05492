#include "newton/newton.h"

#include "base/array.h"

#include <float.h>
#include <math.h>

static const double ROUGH_FACTOR = 100;

/* A free variable weighs this many times what a large nonnegative one does. More would cost digits of the
 * factor, and less would cost refinement steps. */
static const double FREE_EMPHASIS = 10;

/* Nearly dependent free columns need more weight than that. Refinement then stalls on their equations alone,
 * while the rows show that the factor has these digits to spare. */
static const double FREE_BOOST = 1e4;

/* Where M is ill-conditioned without them, as in a long chain of dynamics, it has no digits to spare. The
 * rows then lag, and the weight is lowered by this factor for as long as that helps. */
static const double FREE_RELIEF = 1e-2;

/* Relative to s. Without an interior it is at least 1; the margin is for points far from the central path. */
static const double SLIGHT_RESIDUAL = 1e-3;

/* A residual can be removed if that takes no more than this share of the way to the boundary. */
static const double REMOVABLE_RESIDUAL = 0.15;

Status newton_create(Pool *pool, NewtonSetup setup, Newton *newton) {
    static const double energies[] = {
        [SOLVES_INEXACT] = 1e-3, [SOLVES_EXACT] = 1e-6, [SOLVES_TO_ROUNDING] = 1e-24};
    const Program *program = setup.iterate->program;
    *newton = (Newton){
        .factor = setup.factor,
        .iterate = setup.iterate,
        .single_budget = setup.single_budget,
        .accuracy = {1e-300, energies[setup.solves], MOST_REFINEMENTS, setup.heeds_stop},
        .free_emphasis = FREE_EMPHASIS,
        .may_relieve = true,
        .most_excess = {INFINITY, INFINITY},
        .scaled_residual = space_new_vector(program->space, pool),
        .hessian_residual = space_new_vector(program->space, pool),
        .column = direction_make(pool, program),
    };
    TRY(refiner_create(pool, setup.factor, setup.weights, &newton->refiner));
    if (setup.solves ==
        SOLVES_TO_ROUNDING) { /* no bound ends them, and only free variables take many steps */
        newton->accuracy.most_steps = newton->refiner.free.count > 0 ? KRYLOV_DIMENSION : 1;
    }
    return OK;
}

void newton_aim(Newton *newton, Aim aim) {
    refiner_weigh_rows(&newton->refiner, aim.row_weights);
    newton->accuracy.allowed = aim.allowed;
    newton->accuracy.most_steps = aim.effort.most_steps;
    newton->most_excess = aim.effort.most_excess;
    newton->dual_residual_counts = aim.dual_residual_counts;
    newton->record = (SolveRecord){false, false};
}

int newton_refinements(const Newton *newton) {
    return newton->refiner.steps;
}

static bool factor_afresh(Newton *newton) {
    newton->refiner.steps = 0;
    return schur_factor_run(newton->factor);
}

static bool was_stopped(const Newton *newton) {
    return newton->accuracy.heeds_stop && newton->iterate->space->context->stop_reason != STOP_NONE;
}

static bool is_too_much(const Newton *newton, Excess excess) {
    return excess.overall > newton->most_excess.overall || excess.of_norm > newton->most_excess.of_norm;
}

/* Factors again with another weight of the free variables, if the way that refinement has failed asks for
 * that. False as for schur_factor_run(). */
static bool reweigh_free(Newton *newton, Accuracy accuracy, Excess *excess, Direction *out) {
    Space *space = newton->iterate->space;
    const bool boosts = is_too_much(newton, *excess) && refiner_lags_on_free(&newton->refiner, FREE_BOOST);
    const bool relieves =
        newton->may_relieve && excess->of_norm > 1 && !refiner_lags_on_free(&newton->refiner, 1);
    if (!boosts && !relieves) {
        return true;
    }
    space_weigh_free(space, (boosts ? FREE_BOOST : FREE_RELIEF) * space->free_weight);
    if (!factor_afresh(newton)) {
        return false;
    }
    *excess = refine(&newton->refiner, accuracy, out);
    if (relieves) {
        newton->may_relieve = excess->of_norm <= 1;
        newton->free_emphasis *= newton->may_relieve ? FREE_RELIEF : 1;
    }
    return true;
}

/* Corrects a direction that meets the other equations until A G dx~ = weight b. */
static bool meet_equations(Newton *newton, double weight, Vector b, Precision precision, Direction *out) {
    Refiner *refiner = &newton->refiner;
    Accuracy accuracy = newton->accuracy;
    accuracy.allowed *= newton->iterate->tau * (precision == EXACT ? 1 : ROUGH_FACTOR);
    accuracy.energy *= newton->iterate->mu * (precision == EXACT ? 1 : ROUGH_FACTOR);
    refine_start(refiner, weight, b, out);
    bool done = false;
    if (newton->factor->request.single) {
        Accuracy hasty = accuracy;
        hasty.most_steps = 2 * newton->single_budget - refiner->steps;
        done = refine(refiner, hasty, out).overall <= 1;
        if (!done && !was_stopped(newton)) {
            schur_factor_leave_single(newton->factor, "refinement does not converge");
            if (!factor_afresh(newton)) {
                return false;
            }
        }
    }
    Excess excess = done ? (Excess){0, 0} : refine(refiner, accuracy, out);
    if (precision == EXACT && refiner->free.count > 0 && !was_stopped(newton) &&
        !reweigh_free(newton, accuracy, &excess, out)) {
        return false;
    }
    space_scale_free(newton->iterate->space, 0, out->ds);
    if (precision == ROUGH || was_stopped(newton)) {
        return !was_stopped(newton);
    }
    newton->record.was_inaccurate |= excess.overall > 1;
    newton->record.gave_up |= is_too_much(newton, excess);
    return !newton->record.gave_up;
}

/* The solve with tau held fixed. */
static bool solve_fixed(Newton *newton, const double *target, Removal removal, Precision precision,
                        Direction *out) {
    const Space *space = newton->iterate->space;
    const double eta = removal.dual;
    if (eta != 0 && newton->has_dual_residual) {
        array_combine(space->length, 1, target, -eta, newton->hessian_residual, out->dx);
        array_combine(space->length, eta, newton->scaled_residual, 0, newton->scaled_residual, out->ds);
    } else {
        array_copy(space->length, target, out->dx);
        array_zero(space->length, out->ds);
    }
    out->eta = newton->has_dual_residual ? eta : 0;
    return meet_equations(newton, removal.primal, newton->iterate->primal_residual, precision, out);
}

bool newton_project(Newton *newton, const double *u, double weight, Direction *out) {
    const Space *space = newton->iterate->space;
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    array_copy(space->length, u, out->dx);
    array_zero(space->length, out->ds);
    out->eta = 0;
    const bool solved = meet_equations(newton, weight, newton->iterate->program->b, EXACT, out);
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
    if (!solve_fixed(newton, column->dx, (Removal){1, 1}, EXACT, column)) {
        return false;
    }
    give_scalar_to_kappa(space, column);
    space_blend(space, (Blend){.primal = 1}, newton->refiner.primal_work);
    space_blend(space, (Blend){.dual = 1}, newton->refiner.dual_work);
    const Direction point = {
        space->length, newton->refiner.primal_work, newton->refiner.dual_work, iterate->y, -column->eta,
        iterate->tau};
    direction_combine(1, column, 1, &point, column);
    newton->pivot = -space_dot(space, column->dx, column->ds);
    return true;
}

bool newton_factor_alone(Newton *newton) {
    if (schur_factor_is_current(newton->factor)) {
        return true;
    }
    if (newton->factor->request.single && newton->refiner.steps > newton->single_budget) {
        schur_factor_leave_single(newton->factor, "refinement costs more than it saves");
    }
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    const double free_count = (double)newton->refiner.free.count;
    if (free_count > 0) {
        const double mean_square = space_dot(space, iterate->x, iterate->x) / (space->degree + free_count);
        space_weigh_free(iterate->space, newton->free_emphasis * mean_square / iterate->mu);
    }
    return factor_afresh(newton);
}

bool newton_factor(Newton *newton) {
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    if (!newton_factor_alone(newton)) {
        return false;
    }
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    /* The data has norm 1, so a smaller residual is mostly rounding noise; leaving it saves a product. */
    const double size = space_dot(space, iterate->dual_residual, iterate->dual_residual);
    newton->has_dual_residual = space->embedded || size > 1e-28 || newton->dual_residual_counts;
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
    const double drift =
        vector_dot(iterate->primal_residual, out->dy) - space_dot(space, newton->scaled_residual, out->dx);
    direction_combine(1, out, (aim + out->eta * iterate->gap - drift) / newton->pivot, &newton->column, out);
}

bool newton_solve_apart(Newton *newton, const double *target, Removal removal, Precision precision,
                        Direction *out) {
    const Space *space = newton->iterate->space;
    const Phase before = clock_enter(&space->context->clock, PHASE_SOLVE);
    double aim = 0;
    if (space->embedded) {
        space_blend(space, (Blend){.dual = 1}, newton->refiner.dual_work);
        aim = space_dot(space, newton->refiner.dual_work, target);
    }
    const bool solved = solve_fixed(newton, target, removal, precision, out);
    if (solved && space->embedded) {
        free_tau(newton, aim, out);
    }
    clock_enter(&space->context->clock, before);
    return solved;
}

bool newton_solve(Newton *newton, const double *target, double eta, Precision precision, Direction *out) {
    return newton_solve_apart(newton, target, (Removal){eta, eta}, precision, out);
}

/* Near the central path, <r, H r> / mu is the square of the residual's size relative to s. */
bool newton_slack_dwarfs_residual(const Newton *newton) {
    const Iterate *iterate = newton->iterate;
    return newton->has_dual_residual &&
           space_dot(iterate->space, newton->scaled_residual, newton->hessian_residual) <
               SLIGHT_RESIDUAL * SLIGHT_RESIDUAL * iterate->mu;
}

/* The boundary is about the root of mu away in the frame. That must be far more than the iterate rounds by.
 */
static bool has_room_beyond_rounding(const Iterate *iterate) {
    const Space *space = iterate->space;
    const double size = sqrt(space_dot(space, iterate->x, iterate->x) *
                             (space_dot(space, iterate->s, iterate->s) + vector_dot(iterate->y, iterate->y)));
    return DBL_EPSILON * size < SLIGHT_RESIDUAL * iterate->mu;
}

static bool is_short_move(const Iterate *iterate, double square) {
    return square >= 0 && square < REMOVABLE_RESIDUAL * REMOVABLE_RESIDUAL * iterate->mu;
}

/* The least such move has the square r'M^-1 r in the frame, or <d,Hd> for the dual side. A shift of M would
 * hide the very directions in which there is no room. */
bool newton_can_remove_residual(Newton *newton, Side side) {
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    Vector solved = iterate->primal_residual;
    solved.values = newton->refiner.product.values;
    if (!has_room_beyond_rounding(iterate) || (side == PRIMAL && newton->factor->request.shift > 0)) {
        return false;
    }
    double square = 0;
    if (side == PRIMAL) {
        vector_combine(1, iterate->primal_residual, 0, iterate->primal_residual, solved);
        schur_factor_solve(newton->factor, solved);
        square = vector_dot(iterate->primal_residual, solved);
    } else if (newton->has_dual_residual) {
        square = space_dot(space, newton->scaled_residual, newton->hessian_residual);
    }
    return is_short_move(iterate, square);
}

/* With a target of 0, dx is -H ds. */
bool newton_can_remove_residual_with_y(Newton *newton, Direction *work) {
    const Iterate *iterate = newton->iterate;
    const Space *space = iterate->space;
    array_zero(space->length, work->dx);
    return !space->embedded && has_room_beyond_rounding(iterate) &&
           newton_solve_apart(newton, work->dx, (Removal){0, 1}, ROUGH, work) &&
           is_short_move(iterate, -space_cone_dot(space, work->dx, work->ds));
}
