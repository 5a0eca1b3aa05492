#include "certify/prover.h"

#include <math.h>

Status prover_create(Pool *pool, CyclicGrid *grid, const PreciseProgram *magnitudes, const Decimals *decimals,
                     int bits, Prover *prover) {
    const PreciseProgram *program = &prover->program;
    prover->magnitudes = magnitudes;
    TRY(precise_program_create(pool, magnitudes->space, bits, &prover->program));
    prover->inclusion = inclusion_work_make(pool, program);
    prover->radii = precise_vector(pool, magnitudes);
    prover->pattern = prover->inclusion.doubles;
    prover->y_sizes = precise_row_vector(pool, magnitudes);
    prover->slack = precise_vector(pool, program);
    prover->trial = precise_point_make(pool, program);
    prover->kept = precise_point_make(pool, program);
    TRY(equations_create(pool, grid, program, magnitudes, &prover->rows));
    return free_equations_create(pool, grid, program, decimals, &prover->of_free);
}

void prover_destroy(Prover *prover) {
    equations_destroy(&prover->rows);
    free_equations_destroy(&prover->of_free);
}

static double dot_of_doubles(const Prover *prover, const Word *x, const Word *y) {
    Scalar sum;
    precise_dots(prover->magnitudes, 1, &(Dot){x, y, &sum});
    return sum.at->real;
}

/* The exact point's objective is within the error of the computed one. That is doubled for its own rounding.
 */
static void offer(Prover *prover, Side side, Scalar objective, double error, bool assumes_size) {
    const Arithmetic *a = &prover->program.a;
    const PreciseSpace *space = prover->program.space;
    const double sign = side == PRIMAL ? 1 : -1;
    const Scalar value = scalar_sum(a, objective, scalar_of(a, sign * (2 * error + UNDERFLOW_BOUND)));
    SideBound *bound = &prover->bounds[side];
    if (!isfinite(number_value(a, value.at)) ||
        (bound->is_proven && sign * number_value(a, scalar_difference(a, value, bound->value).at) >= 0)) {
        return;
    }
    *bound = (SideBound){true, assumes_size, value};
    if (side == PRIMAL) {
        numbers_copy(a, space->length, prover->trial.x, prover->kept.x);
    } else {
        numbers_copy(a, space->m, prover->trial.y, prover->kept.y);
        numbers_copy(a, space->length, prover->trial.s, prover->kept.s);
    }
}

/* The exact x is within the distance. The sizes of the trial's must be in the rows. */
static void offer_x(Prover *prover, double distance, double other_error, bool assumes_size) {
    const PreciseProgram *program = &prover->program;
    const PreciseSpace *space = program->space;
    const double rounding = rounding_bound(&program->a, comm_sum(space->context, (double)space->length + 4));
    Scalar cx;
    precise_dots(program, 1, &(Dot){program->c, prover->trial.x, &cx});
    for (int64_t k = 0; k < space->length; k++) {
        prover->pattern[k].real = rounding * prover->rows.sizes[k].real + distance;
    }
    offer(prover, PRIMAL, cx, dot_of_doubles(prover, prover->magnitudes->c, prover->pattern) + other_error,
          assumes_size);
}

static void offer_y(Prover *prover, double distance, double other_error, bool assumes_size) {
    const Arithmetic *a = &prover->program.a;
    const int m = prover->program.space->m;
    const double rounding = rounding_bound(a, m + 4);
    double error = other_error;
    for (int i = 0; i < m; i++) {
        error += prover->magnitudes->b[i].real *
                 (rounding * fabs(number_value(a, number_at(a, prover->trial.y, i))) + distance);
    }
    offer(prover, DUAL, scalar_dot(a, m, prover->program.b, prover->trial.y), error, assumes_size);
}

/* These radii cover the decimals that a vector is written with. */
static Neighbourhood as_written(Prover *prover, const Word *x, double distance) {
    const Arithmetic *a = &prover->program.a;
    const Arithmetic *doubles = &prover->magnitudes->a;
    const int64_t length = prover->program.space->length;
    numbers_magnitudes(a, length, x, 1, prover->radii);
    doubles->scale(doubles, length, &(Word){rounding_bound(a, 1)}, prover->radii, prover->radii);
    return (Neighbourhood){x, prover->radii, distance};
}

/* The radii cover c - A'y for each y within the distance. One is 0 only where that is exactly 0. */
static Neighbourhood enclose_slack(Prover *prover, double distance, Word *slack) {
    const PreciseProgram *program = &prover->program;
    const PreciseProgram *magnitudes = prover->magnitudes;
    const PreciseSpace *space = program->space;
    const double rounding = rounding_bound(&program->a, space->m + 4);
    Word *y_sizes = prover->y_sizes;
    numbers_copy(&program->a, space->length, program->c, slack);
    precise_add_adjoint(program, -1, prover->trial.y, slack);
    numbers_magnitudes(&program->a, space->m, prover->trial.y, 1, y_sizes);
    for (int i = 0; i < space->m; i++) {
        y_sizes[i].real = y_sizes[i].real == 0 && distance == 0
                              ? 0
                              : rounding * y_sizes[i].real + distance + UNDERFLOW_BOUND;
    }
    magnitudes->a.scale(&magnitudes->a, space->length, &(Word){rounding}, magnitudes->c, prover->radii);
    precise_add_adjoint(magnitudes, 1, y_sizes, prover->radii);
    for (int i = 0; i < space->m; i++) {
        y_sizes[i].real = y_sizes[i].real > 0;
    }
    numbers_copy(&magnitudes->a, space->length, magnitudes->c, prover->pattern);
    precise_add_adjoint(magnitudes, 1, y_sizes, prover->pattern);
    for (int64_t k = 0; k < space->length; k++) {
        prover->radii[k].real += prover->pattern[k].real > 0 ? UNDERFLOW_BOUND : 0;
    }
    return (Neighbourhood){slack, prover->radii, 0};
}

void prove_feasible(Prover *prover, Side side) {
    PrecisePoint *trial = &prover->trial;
    if (side == PRIMAL) {
        const double distance = project_on_equations(&prover->rows, trial->x);
        if (is_surely_inside(&prover->inclusion, as_written(prover, trial->x, distance))) {
            offer_x(prover, distance, 0, false);
        }
        return;
    }
    const double distance = prover->of_free.shape.constraint_count > 0
                                ? project_on_equations(&prover->of_free.equations, trial->y)
                                : 0;
    if (isfinite(distance) &&
        is_surely_inside(&prover->inclusion, enclose_slack(prover, distance, trial->s))) {
        offer_y(prover, distance, 0, false);
    }
}

/* Adds growing multiples of the identity until the vector is inside. */
static bool shift_inside(Prover *prover, Word *x) {
    const PreciseProgram *program = &prover->program;
    as_written(prover, x, 0);
    double largest = UNDERFLOW_BOUND;
    for (int64_t k = 0; k < program->space->length; k++) {
        largest = fmax(largest, prover->radii[k].real);
    }
    largest = comm_max(program->space->context, largest);
    for (int bits = 0; bits < program->a.bits; bits += 4) {
        if (is_surely_inside(&prover->inclusion, as_written(prover, x, 0))) {
            return true;
        }
        precise_add_identity(program, ldexp(largest, bits), x);
    }
    return false;
}

/* For solutions x* and y*, b'y* <= <c,x> + y*'(b - Ax) and <c,x*> >= b'y + <x*, c - A'y - s>. See Jansson,
 * Chaykin and Keil, "Rigorous error bounds for the optimal value in semidefinite programming". */
void prove_with_size(Prover *prover, Side side, double size) {
    const Arithmetic *a = &prover->program.a;
    const PreciseSpace *space = prover->program.space;
    PrecisePoint *trial = &prover->trial;
    double residual = 0;
    if (!shift_inside(prover, side == PRIMAL ? trial->x : trial->s)) {
        return;
    }
    if (side == PRIMAL) {
        bound_residual(&prover->rows, trial->x);
        for (int i = 0; i < space->m; i++) {
            residual += prover->rows.bounds[i].real;
        }
        offer_x(prover, 0, size * residual, true);
        return;
    }
    enclose_slack(prover, 0, prover->slack);
    for (EACH_PRECISE_BLOCK(block, space)) {
        for (int64_t k = block->offset; leads(block) && k < block->offset + block->length; k++) {
            const Scalar s = scalar_at(a, trial->s, k);
            residual += fabs(number_value(a, scalar_difference(a, scalar_at(a, prover->slack, k), s).at)) +
                        prover->radii[k].real + rounding_bound(a, 2) * fabs(number_value(a, s.at));
        }
    }
    offer_y(prover, 0, size * comm_sum(space->context, residual), true);
}
