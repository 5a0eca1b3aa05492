#include "solver/monitor.h"

#include "base/array.h"
#include "product/transfer.h"

#include <math.h>

/* A ray this good is worth an eigenvalue computation. */
static const double PROMISING_RAY = 0.1;

/* Below this error, rounding may decide a status. */
static const double NEARLY_SOLVED = 1e-4;

static double s_unit_at(const Monitor *monitor, int64_t k) {
    return monitor->s_units ? monitor->s_units[k] : monitor->units->applied.s;
}

/* The sizes are those of verify.c, but no larger than the equilibrated data. */
static Status size_equations(Pool *pool, Monitor *monitor) {
    const Scales *given = &monitor->units->given;
    const Scales *applied = &monitor->units->applied;
    const Floors floors = {monitor->weights.rows, monitor->row_work, monitor->work, given->has_uneven_rows};
    index_set_take(monitor->program->rows, given->typical, floors.rows.values);
    index_set_take(monitor->program->rows, given->rows, floors.typical_y.values);
    for (int64_t i = 0; i < floors.rows.length; i++) {
        const double row = floors.typical_y.values[i];
        floors.rows.values[i] =
            fmin(1, fmin(1, floors.rows.values[i] * given->x) / (monitor->row_units.values[i] * applied->x));
        floors.typical_y.values[i] = given->s / row * monitor->row_units.values[i] / applied->s;
    }
    for (int64_t k = 0; k < monitor->program->space->problem_length; k++) {
        monitor->work[k] = MIN(1, 1 / s_unit_at(monitor, k));
    }
    return own_terms_create(pool, monitor->program, floors, monitor->work, &monitor->own);
}

static void weigh_rows(const Monitor *monitor) {
    const Scales *applied = &monitor->units->applied;
    const double dimacs = applied->x / (1 + monitor->units->given.largest_b);
    for (int64_t i = 0; i < monitor->row_units.length; i++) {
        monitor->weights.rows.values[i] =
            fmax(dimacs * monitor->row_units.values[i], 1 / monitor->own.row_sizes.values[i]);
    }
}

Status monitor_create(Pool *pool, const Program *program, const Units *units, double tolerance,
                      Monitor *monitor) {
    const Space *space = program->space;
    double *work = space_new_vector(space, pool);
    *monitor = (Monitor){program,
                         units,
                         tolerance,
                         .s_units = units->weights.values ? space_new_vector(space, pool) : NULL,
                         .weights = {vector_like(pool, program->b), work},
                         .work = work,
                         .row_work = vector_like(pool, program->b)};
    TRY(program_take(pool, program, units->applied.rows, &monitor->row_units));
    TRY(block_norms_create(pool, space, units->origins, units->block_count, &monitor->block_norms));
    if (monitor->s_units) {
        weights_to_vector(space, units->weights, monitor->s_units);
        array_scale(space->length, units->applied.s, monitor->s_units);
    }
    TRY(size_equations(pool, monitor));
    weigh_rows(monitor);
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        for (int64_t k = block->offset; block->kind == CONE_FREE && k < block->offset + block->shape.length;
             k++) {
            work[k] = fmax(s_unit_at(monitor, k) / (1 + units->given.largest_c), 1 / monitor->own.entries[k]);
        }
    }
    return OK;
}

/* A residual r also parts the two objectives, by y'r. */
static void weigh_rows_by_multipliers(const Monitor *monitor, const Iterate *iterate, Norms norms) {
    const Scales *applied = &monitor->units->applied;
    const double unit = applied->x * applied->s / iterate->tau / (1 + fabs(norms.cx) + fabs(norms.by));
    double *weights = monitor->weights.rows.values;
    for (int64_t i = 0; i < iterate->y.length; i++) {
        weights[i] = fmax(weights[i], unit * fabs(iterate->y.values[i]));
    }
}

static double dual_residual_of(const Monitor *monitor, const Iterate *iterate) {
    const int64_t length = iterate->space->length;
    if (monitor->s_units) {
        vector_multiply(vector_of(length, monitor->s_units), vector_of(length, iterate->dual_residual),
                        vector_of(length, monitor->work));
    }
    const double *residual = monitor->s_units ? monitor->work : iterate->dual_residual;
    const double norm = sum_block_norms(&monitor->block_norms, residual);
    return norm * (monitor->s_units ? 1 : monitor->units->applied.s) / iterate->tau;
}

static Norms norms_of(const Monitor *monitor, const Iterate *iterate) {
    const Scales *applied = &monitor->units->applied;
    const Point point = iterate_point(iterate);
    const double unit = applied->x * applied->s / iterate->tau;
    Norms norms = {
        .cx = iterate->cx * unit,
        .by = iterate->by * unit,
        .xs = (iterate->gap - iterate->tau * iterate->kappa) * unit / iterate->tau,
        .primal_residual =
            applied->x / iterate->tau * vector_weighted_norm(monitor->row_units, iterate->primal_residual),
    };
    norms.gap = norms.cx - norms.by;
    norms.dual_residual = dual_residual_of(monitor, iterate);
    norms.own[PRIMAL] = own_primal_error(&monitor->own, point, iterate->primal_residual);
    norms.own[DUAL] = own_dual_error(&monitor->own, point, iterate->dual_residual, 0.1 * monitor->tolerance);
    return norms;
}

static double per_unit(double violation, double objective) {
    return objective > 0 && violation >= 0 ? violation / objective : INFINITY;
}

/* |A'y + s| bounds the violation, but often loosely. */
static double error_as_dual_ray(const Monitor *monitor, const Iterate *iterate) {
    const Space *space = iterate->space;
    const double sum =
        array_squared_distance(space->length, iterate->tau, monitor->program->c, iterate->dual_residual);
    const double bound = per_unit(sqrt(comm_sum(space->context, sum)), iterate->by);
    return bound < PROMISING_RAY
               ? fmin(bound,
                      measure_ray(monitor, CLAIM_DUAL_RAY, iterate_point(iterate)).error[CLAIM_DUAL_RAY])
               : bound;
}

Measures measure(const Monitor *monitor, const Iterate *iterate) {
    const Program *program = monitor->program;
    const Units *units = monitor->units;
    Norms norms = norms_of(monitor, iterate);
    weigh_rows(monitor);
    weigh_rows_by_multipliers(monitor, iterate, norms);
    Errors errors = solution_errors(program->problem, &units->given, norms);
    if (errors.worst <= fmax(NEARLY_SOLVED, monitor->tolerance)) {
        norms.gap_terms =
            sum_gap_terms(program, iterate_point(iterate)) * units->applied.x * units->applied.s;
        errors = solution_errors(program->problem, &units->given, norms);
    }
    vector_combine(iterate->tau, program->b, -1, iterate->primal_residual, monitor->row_work);
    const double as_primal_ray = per_unit(vector_norm(monitor->row_work), -iterate->cx);
    return (Measures){
        norms.cx,
        norms.by,
        errors,
        {shortfall_of(&errors, monitor->tolerance), as_primal_ray, error_as_dual_ray(monitor, iterate)},
        demerit_of(&errors, monitor->tolerance)};
}

Measures measure_ray(const Monitor *monitor, Claim claim, Point ray) {
    const Program *program = monitor->program;
    const Space *space = program->space;
    const double unit = monitor->units->applied.x * monitor->units->applied.s;
    Measures measures = {.error = {INFINITY, INFINITY, INFINITY}, .demerit = INFINITY};
    if (claim == CLAIM_PRIMAL_RAY) {
        const double cx = space_dot(space, program->c, ray.x);
        operator_apply(&program->a, ray.x, monitor->row_work);
        measures.error[claim] = per_unit(vector_norm(monitor->row_work), -cx);
        measures.cx = cx * unit;
    } else {
        const double by = vector_dot(program->b, ray.y);
        array_zero(space->length, monitor->work);
        operator_add_adjoint(&program->a, -1, ray.y, monitor->work);
        measures.error[claim] = per_unit(fmax(0, -space_least_eigenvalue(space, DUAL, monitor->work)), by);
        measures.by = by * unit;
    }
    return measures;
}
