#include "driver/monitor.h"

#include "base/array.h"
#include "base/team.h"
#include "method/toolkit.h"

#include <float.h>
#include <math.h>

/* A ray must hold this much better once the data has norm 1. Otherwise a large b or c, or a solution that
 * is merely far away, would pass for infeasibility. */
static const double RAY_MARGIN = 10;

/* A ray this good is worth an eigenvalue computation. */
static const double PROMISING_RAY = 0.1;

/* Below this error, rounding may decide a status. */
static const double NEARLY_SOLVED = 1e-4;

Gauge gauge_make(Pool *pool, const Presolve *presolve, const Space *space) {
    const int64_t free_count = space->free_count;
    const int64_t m = presolve->user->constraint_count;
    const Gauge gauge = {presolve, NEW(pool, double, m + free_count),
                         NEW(pool, double, presolve->user->block_count + 1), space_new_vector(space, pool),
                         space_new_spectrum(space, pool)};
    for (int64_t i = 0; gauge.weights && i < m + free_count; i++) {
        gauge.weights[i] = i < m ? presolve->row_scale[i] * presolve->x_scale / (1 + presolve->largest_b)
                                 : presolve->s_scale / (1 + presolve->largest_c);
    }
    return gauge;
}

double objective_of(const Problem *problem, const Measures *measures, Side side) {
    const double value = (side == PRIMAL) != problem->swapped ? measures->cx : measures->by;
    return problem->offset + (problem->swapped != problem->maximise ? -value : value);
}

/* DIMACS's norm of the dual residual is the sum of the Frobenius norms of the user's blocks. `image` gets the
 * Euclidean norm of A'y + s. */
static double dual_residual_norm(const Gauge *gauge, const Iterate *iterate, double *image) {
    const Space *space = iterate->space;
    const int64_t count = gauge->presolve->user->block_count;
    array_zero(count + 1, gauge->block_sums);
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        const double *residual = iterate->dual_residual + block->offset;
        const double *c = iterate->data->c + block->offset;
        if (block->id >= 0) {
            const Origin origin = gauge->presolve->origins[block->id];
            const double square = array_dot(block->shape.length, residual, residual);
            gauge->block_sums[origin.block] += square;
            if (origin.twin_block >= 0) {
                gauge->block_sums[origin.twin_block] += square;
            }
        }
        double sum = 0;
        for (int64_t i = 0; i < block->shape.length; i++) {
            sum += (iterate->tau * c[i] - residual[i]) * (iterate->tau * c[i] - residual[i]);
        }
        gauge->block_sums[count] += sum;
    }
    team_reduce(space->context, gauge->block_sums, count + 1, MPI_SUM);
    *image = sqrt(2 * gauge->block_sums[count]); /* as a free variable may stand for two of the user's */
    double norm = 0;
    for (int64_t block = 0; block < count; block++) {
        norm += sqrt(gauge->block_sums[block]);
    }
    return norm;
}

/* How far a is outside the cone, with an allowance for the rounding of numbers as large as `size`. */
static double distance_outside(const Gauge *gauge, const Space *space, const double *a, double size) {
    space_eigenvalues(space, a, gauge->spectrum);
    return fmax(0, DBL_EPSILON * size - space_least(space, gauge->spectrum, itself));
}

/* How far -A'y is outside the dual cone. |A'y + s| bounds that, but often loosely. */
static double dual_ray_violation(const Gauge *gauge, const Iterate *iterate) {
    const Space *space = iterate->space;
    array_zero(space->length, gauge->vector);
    operator_add_adjoint(iterate->data, -1, iterate->y, gauge->vector);
    double size = 0; /* an empty row adds no rounding, and the others have norm about 1 */
    for (int64_t i = 0; i < iterate->data->constraint_count; i++) {
        size += gauge->presolve->is_empty[i] ? 0 : iterate->y[i] * iterate->y[i];
    }
    double distance = distance_outside(gauge, space, gauge->vector, sqrt(size));
    for (int64_t i = 0; i < space->own_free_count; i++) {
        distance = fmax(distance, fabs(gauge->vector[space->free_offsets[i]]));
    }
    return team_max(space->context, distance);
}

static double ray_error(double users_violation, double reduced_violation, double objective) {
    return objective > 0 ? fmax(users_violation, RAY_MARGIN * reduced_violation) / objective : INFINITY;
}

/* How far another order of summation may move either gap. It matters where the solution is huge. */
static double rounding_of_gaps(const Iterate *iterate) {
    double size = 0;
    for (int64_t i = 0; i < iterate->space->length; i++) {
        size += fabs(iterate->x[i]) * (fabs(iterate->s[i]) / iterate->tau + fabs(iterate->data->c[i]));
    }
    team_reduce(iterate->space->context, &size, 1, MPI_SUM);
    for (int64_t i = 0; i < iterate->data->constraint_count; i++) {
        size += fabs(iterate->data->b[i] * iterate->y[i]);
    }
    return 0.25 * DBL_EPSILON * size;
}

Measures measure(const Gauge *gauge, const Iterate *iterate) {
    const Presolve *presolve = gauge->presolve;
    const double tau = iterate->tau;
    double residual = 0;
    double users_ax = 0;
    double reduced_ax = 0;
    for (int64_t i = 0; i < iterate->data->constraint_count; i++) {
        const double weighted = gauge->weights[i] * iterate->primal_residual[i];
        const double ax = tau * iterate->data->b[i] - iterate->primal_residual[i];
        residual += weighted * weighted;
        reduced_ax += ax * ax;
        users_ax += ax * presolve->row_scale[i] * ax * presolve->row_scale[i];
    }
    double image = 0;
    const double dual_residual = dual_residual_norm(gauge, iterate, &image);
    const double unit = presolve->x_scale * presolve->s_scale / tau;
    Measures measures = {.cx = iterate->cx * unit, .by = iterate->by * unit};
    /* A constant in the objective must not make a gap look small, whether it adds to the rest or cancels it.
     */
    const double gap_scale = 1 + fmin(fabs(measures.cx) + fabs(measures.by),
                                      fabs(objective_of(presolve->user, &measures, PRIMAL)) +
                                          fabs(objective_of(presolve->user, &measures, DUAL)));
    measures.dimacs[0] = sqrt(residual) / tau;
    measures.dimacs[2] = dual_residual * presolve->s_scale / (1 + presolve->largest_c) / tau;
    measures.dimacs[4] = (measures.cx - measures.by) / gap_scale;
    measures.dimacs[5] = (iterate->gap - tau * iterate->kappa) * unit / tau / gap_scale;
    for (int i = 0; i < 6; i++) {
        const double error = isnan(measures.dimacs[i]) ? INFINITY : fabs(measures.dimacs[i]);
        measures.error[AS_SOLUTION] = fmax(measures.error[AS_SOLUTION], error);
    }
    if (measures.error[AS_SOLUTION] < NEARLY_SOLVED) {
        const double gap = fmax(fabs(measures.dimacs[4]), fabs(measures.dimacs[5]));
        measures.error[AS_SOLUTION] =
            fmax(measures.error[AS_SOLUTION], gap + rounding_of_gaps(iterate) * unit / gap_scale);
    }
    measures.error[AS_PRIMAL_RAY] =
        ray_error(sqrt(users_ax) / presolve->s_scale, sqrt(reduced_ax), -iterate->cx);
    if (image < PROMISING_RAY * iterate->by) {
        image = fmin(image, dual_ray_violation(gauge, iterate));
    }
    measures.error[AS_DUAL_RAY] = ray_error(image / presolve->x_scale, image, iterate->by);
    return measures;
}

Measures measure_any(const Gauge *gauge, const Iterate *iterate) {
    const Presolve *presolve = gauge->presolve;
    const Space *space = iterate->space;
    Measures measures = measure(gauge, iterate);
    const double x_outside =
        distance_outside(gauge, space, iterate->x, sqrt(space_dot(space, iterate->x, iterate->x)));
    const double s_outside =
        distance_outside(gauge, space, iterate->s, sqrt(space_dot(space, iterate->s, iterate->s)));
    measures.dimacs[1] = x_outside * presolve->x_scale / (1 + presolve->largest_b);
    measures.dimacs[3] = s_outside * presolve->s_scale / (1 + presolve->largest_c);
    double *error = measures.error;
    error[AS_SOLUTION] = fmax(error[AS_SOLUTION], fmax(measures.dimacs[1], measures.dimacs[3]));
    error[AS_PRIMAL_RAY] =
        fmax(error[AS_PRIMAL_RAY], ray_error(x_outside / presolve->s_scale, x_outside, -iterate->cx));
    const double violation = error[AS_DUAL_RAY] < 1 ? dual_ray_violation(gauge, iterate) : INFINITY;
    error[AS_DUAL_RAY] = ray_error(violation / presolve->x_scale, violation, iterate->by);
    return measures;
}
