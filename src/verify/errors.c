#include "verify/errors.h"

#include "base/array.h"

#include <float.h>
#include <math.h>

/* A ray must hold this much better once the data has norm 1. Otherwise a large b or c, or a solution that
 * is merely far away, would pass for infeasibility. */
static const double RAY_MARGIN = 10;

/* How far another order of summation may move a sum, as a share of its terms' magnitudes. */
static const double SUM_ROUNDING = 0.25 * DBL_EPSILON;

static double size_of(double error) {
    return isnan(error) ? INFINITY : fabs(error);
}

Errors solution_errors(const Problem *problem, const Scales *scales, Norms norms) {
    const double primal = users_objective(problem, PRIMAL, norms.cx, norms.by);
    const double dual = users_objective(problem, DUAL, norms.cx, norms.by);
    /* A constant in the objective must not make a gap look small, whether it adds to the rest or cancels it.
     */
    const double gap_scale = 1 + fmin(fabs(norms.cx) + fabs(norms.by), fabs(primal) + fabs(dual));
    Errors errors = {primal, dual,
                     .dimacs = {
                         norms.primal_residual / (1 + scales->largest_b),
                         norms.x_outside / (1 + scales->largest_b),
                         norms.dual_residual / (1 + scales->largest_c),
                         norms.s_outside / (1 + scales->largest_c),
                         (norms.cx - norms.by) / gap_scale,
                         norms.xs / gap_scale,
                     }};
    for (int i = 0; i < 6; i++) {
        const double rounding = i < 4 ? 0 : SUM_ROUNDING * norms.gap_terms / gap_scale;
        errors.worst = fmax(errors.worst, size_of(errors.dimacs[i]) + size_of(rounding));
    }
    return errors;
}

static double ray_error(double violation, double scaled_violation, double objective) {
    return objective > 0 ? size_of(fmax(violation, RAY_MARGIN * scaled_violation) / objective) : INFINITY;
}

double primal_ray_error(const Scales *scales, double ax, double scaled_ax, double outside, double cx) {
    return ray_error(fmax(size_of(ax), outside), scales->s * fmax(size_of(scaled_ax), outside), -cx);
}

double dual_ray_error(const Scales *scales, double violation, double by) {
    return ray_error(violation, scales->x * violation, by);
}

double dual_ray_violation(const Program *program, Vector row_norms, Vector y, double *work) {
    array_zero(program->space->length, work);
    operator_add_adjoint(&program->a, -1, y, work);
    const double rounding = size_of(DBL_EPSILON * vector_weighted_norm(row_norms, y));
    return fmax(0, rounding - space_least_eigenvalue(program->space, DUAL, work));
}

/* If z + omega e is in the cone, the bound is omega / (tr z + n omega). */
double interior_bound(const Space *space, const double *z, double scalar) {
    double *spectrum = space->scratch_spectrum;
    space_eigenvalues(space, z, spectrum);
    const double omega = fmax(0, -fmin(scalar, space_least(space, spectrum, itself)));
    const double count = space->degree + !space->embedded;
    const double total = space_sum(space, spectrum, itself, NULL) + scalar + count * omega;
    return total > 0 ? omega / total : INFINITY;
}

double sum_gap_terms(const Program *program, Point point) {
    double sum = 0;
    for (int64_t i = 0; i < program->space->problem_length; i++) {
        sum += fabs(point.x[i]) * (fabs(point.s[i]) / point.tau + fabs(program->c[i]));
    }
    return (team_sum(program->space->context, sum) + vector_absolute_dot(program->b, point.y)) / point.tau;
}

double sum_block_norms(const Space *space, const BlockOrigin *origins, const double *a, Vector squares) {
    vector_fill(0, squares);
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        if (block->id >= 0) {
            const BlockOrigin origin = origins[block->id];
            const double square = array_dot(block->shape.length, a + block->offset, a + block->offset);
            squares.values[origin.block] += square;
            if (origin.twin_block >= 0) {
                squares.values[origin.twin_block] += square;
            }
        }
    }
    team_reduce(space->context, squares.values, squares.length, MPI_SUM);
    double sum = 0;
    for (int64_t block = 0; block < squares.length; block++) {
        sum += sqrt(squares.values[block]);
    }
    return sum;
}
