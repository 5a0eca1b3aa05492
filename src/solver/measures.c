#include "solver/measures.h"

#include "base/array.h"
#include "base/team.h"

#include <math.h>

/* A ray must hold this much better once the data has norm 1. Otherwise a large b or c, or a solution that
 * is merely far away, would pass for infeasibility. */
static const double RAY_MARGIN = 10;

Gauge gauge_make(Pool *pool, const Presolve *presolve) {
    const Gauge gauge = {presolve, NEW(pool, double, presolve->user->constraint_count),
                         NEW(pool, double, presolve->user->block_count + 1)};
    for (int64_t i = 0; gauge.row_weights && i < presolve->user->constraint_count; i++) {
        gauge.row_weights[i] = presolve->row_scale[i] * presolve->x_scale / (1 + presolve->largest_b);
    }
    return gauge;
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
            gauge->block_sums[gauge->presolve->user_block[block->id]] +=
                array_dot(block->shape.length, residual, residual);
        }
        double sum = 0;
        for (int64_t i = 0; i < block->shape.length; i++) {
            sum += (iterate->tau * c[i] - residual[i]) * (iterate->tau * c[i] - residual[i]);
        }
        gauge->block_sums[count] += sum;
    }
    team_reduce(space->context, gauge->block_sums, count + 1, MPI_SUM);
    *image = sqrt(gauge->block_sums[count]);
    double norm = 0;
    for (int64_t block = 0; block < count; block++) {
        norm += sqrt(gauge->block_sums[block]);
    }
    return norm;
}

static double ray_error(double users_violation, double reduced_violation, double objective) {
    return objective > 0 ? fmax(users_violation, RAY_MARGIN * reduced_violation) / objective : INFINITY;
}

Measures measure(const Gauge *gauge, const Iterate *iterate) {
    const Presolve *presolve = gauge->presolve;
    const double tau = iterate->tau;
    double residual = 0;
    double users_ax = 0;
    double reduced_ax = 0;
    for (int64_t i = 0; i < iterate->data->constraint_count; i++) {
        const double weighted = gauge->row_weights[i] * iterate->primal_residual[i];
        const double ax = tau * iterate->data->b[i] - iterate->primal_residual[i];
        residual += weighted * weighted;
        reduced_ax += ax * ax;
        users_ax += ax * presolve->row_scale[i] * ax * presolve->row_scale[i];
    }
    double image = 0;
    const double dual_residual = dual_residual_norm(gauge, iterate, &image);
    const double unit = presolve->x_scale * presolve->s_scale / tau;
    Measures measures = {.cx = iterate->cx * unit, .by = iterate->by * unit};
    const double gap_scale = 1 + fabs(measures.cx) + fabs(measures.by);
    measures.dimacs[0] = sqrt(residual) / tau;
    measures.dimacs[2] = dual_residual * presolve->s_scale / (1 + presolve->largest_c) / tau;
    measures.dimacs[4] = (measures.cx - measures.by) / gap_scale;
    measures.dimacs[5] = (iterate->gap - tau * iterate->kappa) * unit / tau / gap_scale;
    for (int i = 0; i < 6; i++) {
        const double error = isnan(measures.dimacs[i]) ? INFINITY : fabs(measures.dimacs[i]);
        measures.error[AS_SOLUTION] = fmax(measures.error[AS_SOLUTION], error);
    }
    measures.error[AS_PRIMAL_RAY] =
        ray_error(sqrt(users_ax) / presolve->s_scale, sqrt(reduced_ax), -iterate->cx);
    measures.error[AS_DUAL_RAY] = ray_error(image / presolve->x_scale, image, iterate->by);
    return measures;
}
