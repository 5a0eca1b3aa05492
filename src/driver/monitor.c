#include "driver/monitor.h"

#include "base/array.h"

#include <math.h>

/* A ray this good is worth an eigenvalue computation. */
static const double PROMISING_RAY = 0.1;

/* Below this error, rounding may decide a status. */
static const double NEARLY_SOLVED = 1e-4;

Status monitor_create(Pool *pool, const Program *program, const Units *units, double tolerance,
                      Monitor *monitor) {
    const Scales *scales = &units->scales;
    const ResidualWeights weights = {vector_make(pool, program->b.length),
                                     scales->s / (1 + scales->largest_c)};
    *monitor = (Monitor){program,
                         units,
                         tolerance,
                         weights,
                         space_new_vector(program->space, pool),
                         vector_make(pool, program->b.length),
                         vector_make(pool, units->block_count)};
    TRY(agree(pool->context));
    vector_add(scales->x / (1 + scales->largest_b), scales->rows, weights.rows);
    return OK;
}

static Norms norms_of(const Monitor *monitor, const Iterate *iterate) {
    const Scales *scales = &monitor->units->scales;
    const double x_unit = scales->x / iterate->tau;
    const double s_unit = scales->s / iterate->tau;
    return (Norms){
        .cx = iterate->cx * x_unit * scales->s,
        .by = iterate->by * s_unit * scales->x,
        .xs = (iterate->gap - iterate->tau * iterate->kappa) * x_unit * s_unit,
        .primal_residual = x_unit * vector_weighted_norm(scales->rows, iterate->primal_residual),
        .dual_residual = s_unit * sum_block_norms(iterate->space, monitor->units->origins,
                                                  iterate->dual_residual, monitor->block_work),
    };
}

static double error_as_primal_ray(const Monitor *monitor, const Iterate *iterate) {
    const Scales *scales = &monitor->units->scales;
    const Vector ax = monitor->row_work;
    vector_combine(iterate->tau, monitor->program->b, -1, iterate->primal_residual, ax);
    return primal_ray_error(scales, vector_weighted_norm(scales->rows, ax), vector_norm(ax), 0,
                            iterate->cx * scales->s);
}

/* |A'y + s| bounds the violation, but often loosely. A free variable may stand for two of the user's. */
static double error_as_dual_ray(const Monitor *monitor, const Iterate *iterate) {
    const Space *space = iterate->space;
    const Scales *scales = &monitor->units->scales;
    const double sum =
        array_squared_distance(space->length, iterate->tau, monitor->program->c, iterate->dual_residual);
    const double bound = sqrt(2 * team_sum(space->context, sum));
    const double error = dual_ray_error(scales, bound, iterate->by * scales->x);
    const bool is_promising = bound < PROMISING_RAY * iterate->by;
    return is_promising ? fmin(error, measure_dual_ray(monitor, iterate->y).error[CLAIM_DUAL_RAY]) : error;
}

Measures measure(const Monitor *monitor, const Iterate *iterate) {
    const Program *program = monitor->program;
    const Scales *scales = &monitor->units->scales;
    Norms norms = norms_of(monitor, iterate);
    Errors errors = solution_errors(program->problem, scales, norms);
    if (errors.worst <= fmax(NEARLY_SOLVED, monitor->tolerance)) {
        norms.gap_terms = sum_gap_terms(program, iterate_point(iterate)) * scales->x * scales->s;
        errors = solution_errors(program->problem, scales, norms);
    }
    return (Measures){
        norms.cx,
        norms.by,
        errors,
        {errors.worst, error_as_primal_ray(monitor, iterate), error_as_dual_ray(monitor, iterate)}};
}

Measures measure_dual_ray(const Monitor *monitor, Vector y) {
    const Scales *scales = &monitor->units->scales;
    const double by = vector_dot(monitor->program->b, y) * scales->x;
    const double violation = dual_ray_violation(monitor->program, scales->is_used, y, monitor->work);
    return (Measures){.by = by * scales->s,
                      .error = {INFINITY, INFINITY, dual_ray_error(scales, violation, by)}};
}
