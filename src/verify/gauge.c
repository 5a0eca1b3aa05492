#include "verify/gauge.h"

#include <math.h>

Status measure_whole_scales(Pool *pool, const Problem *problem, Scales *scales) {
    const Range range = constraint_range(pool->context, problem);
    TRY(measure_scales(pool, problem, scales));
    double **lists[] = {&scales->rows, &scales->typical};
    for (int i = 0; i < COUNT_OF(lists); i++) {
        double *whole = NEW(pool, double, range.total);
        TRY(agree(pool->context));
        range_gather(pool->context, range, *lists[i], sizeof(double), whole);
        *lists[i] = whole;
    }
    return OK;
}

/* The sizes are those that verify.c gives the equations. */
Status gauge_create(Pool *pool, const PreciseSpace *space, const Scales *whole, Gauge *gauge) {
    const PreciseProgram *magnitudes = &gauge->magnitudes;
    gauge->scales = whole;
    TRY(precise_magnitudes_create(pool, space, &gauge->magnitudes));
    gauge->row_sizes = precise_row_vector(pool, magnitudes);
    gauge->entry_sizes = precise_vector(pool, magnitudes);
    for (int i = 0; i < COUNT_OF(gauge->rows); i++) {
        gauge->rows[i] = precise_row_vector(pool, magnitudes);
    }
    for (int i = 0; i < COUNT_OF(gauge->vectors); i++) {
        gauge->vectors[i] = precise_vector(pool, magnitudes);
    }
    TRY(agree(pool->context));
    for (int i = 0; i < space->m; i++) {
        gauge->row_sizes[i].real =
            own_fixed_size(magnitudes->b[i].real, fmin(1, whole->typical[i] * whole->x));
        gauge->rows[0][i].real = whole->s / whole->rows[i];
    }
    precise_add_adjoint(magnitudes, 1, gauge->rows[0], gauge->entry_sizes);
    for (int64_t k = 0; k < space->length; k++) {
        const double typical = gauge->entry_sizes[k].real;
        gauge->entry_sizes[k].real =
            own_fixed_size(magnitudes->c[k].real, typical > 0 ? fmin(1, typical) : 1);
    }
    return OK;
}

Residuals residuals_make(Pool *pool, const PreciseProgram *program) {
    return (Residuals){precise_row_vector(pool, program), precise_row_vector(pool, program),
                       .dual = precise_vector(pool, program)};
}

void find_residuals(const PreciseProgram *program, const PrecisePoint *point, Residuals *r) {
    const Arithmetic *a = &program->a;
    const PreciseSpace *space = program->space;
    precise_apply(program, point->x, r->ax);
    a->scale(a, space->m, point->tau.at, program->b, r->primal);
    a->add(a, space->m, -1, r->ax, r->primal, r->primal);
    a->scale(a, space->length, point->tau.at, program->c, r->dual);
    a->add(a, space->length, -1, point->s, r->dual, r->dual);
    precise_add_adjoint(program, -1, point->y, r->dual);
    const Dot dots[] = {
        {program->c, point->x, &r->cx}, {point->x, point->s, &r->xs}, {point->x, r->dual, &r->of_dual}};
    precise_dots(program, COUNT_OF(dots), dots);
    r->by = scalar_dot(a, space->m, program->b, point->y);
    r->of_primal = scalar_dot(a, space->m, r->primal, point->y);
}

/* The squares of residuals may underflow, so they are scaled first. */
static double norm_of(int64_t count, const Word *magnitudes) {
    double largest = DBL_MIN;
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        largest = MAX(largest, magnitudes[i].real);
    }
    const double inverse = 1 / largest;
    for (int64_t i = 0; i < count; i++) {
        sum += (magnitudes[i].real * inverse) * (magnitudes[i].real * inverse);
    }
    return largest * sqrt(sum);
}

/* This sums one side's equations. */
typedef struct {
    OwnError own;
    /* This is the most that an equation has, beside the least size that it is judged by. */
    double most_terms;
} Equations;

static void weigh(int64_t count, const Word *residuals, const Word *fixed, const Word *terms, double scale,
                  Equations *worst) {
    for (int64_t i = 0; i < count; i++) {
        own_take_worse(residuals[i].real, fixed[i].real, terms[i].real, &worst->own);
        worst->most_terms = MAX(worst->most_terms, terms[i].real / (1 + scale));
    }
}

/* Each half of a free variable counts for half of their difference, as in the solution that is written. */
static void shrink_free_variables(const PreciseSpace *space, const Arithmetic *a, const Word *x, double tau,
                                  Word *out) {
    for (EACH_PRECISE_BLOCK(block, space)) {
        const BlockSpec given = space->problem->blocks[block->id];
        for (int64_t k = block->offset; given.kind == CONE_FREE && k < block->offset + given.order; k++) {
            const Scalar difference =
                scalar_difference(a, scalar_at(a, x, k), scalar_at(a, x, k + given.order));
            out[k].real = out[k + given.order].real = fabs(number_value(a, difference.at)) / (2 * tau);
        }
    }
}

/* Returns the magnitudes of the terms of <c,x>, b'y and <x,s>. It leaves those of A'y + s in the second
 * vector, and those of Ax in the second row. */
static double find_terms(const Gauge *gauge, const Arithmetic *a, const PrecisePoint *point, double tau,
                         double *of_xs) {
    const PreciseProgram *sizes = &gauge->magnitudes;
    const PreciseSpace *space = sizes->space;
    Scalar cx;
    Scalar xs;
    numbers_magnitudes(a, space->length, point->x, 1 / tau, gauge->vectors[0]);
    shrink_free_variables(space, a, point->x, tau, gauge->vectors[0]);
    numbers_magnitudes(a, space->length, point->s, 1 / tau, gauge->vectors[1]);
    numbers_magnitudes(a, space->m, point->y, 1 / tau, gauge->rows[2]);
    precise_apply(sizes, gauge->vectors[0], gauge->rows[1]);
    precise_add_adjoint(sizes, 1, gauge->rows[2], gauge->vectors[1]);
    precise_dots(sizes, 2,
                 (Dot[]){{gauge->vectors[0], sizes->c, &cx}, {gauge->vectors[0], gauge->vectors[1], &xs}});
    *of_xs = xs.at->real;
    return cx.at->real + xs.at->real + scalar_dot(&sizes->a, space->m, sizes->b, gauge->rows[2]).at->real;
}

Reading gauge_read(const Gauge *gauge, const PreciseProgram *program, const PrecisePoint *point,
                   const Residuals *r) {
    const Arithmetic *a = &program->a;
    const PreciseSpace *space = program->space;
    const double tau = number_value(a, point->tau.at);
    const Scalar square = scalar_product(a, point->tau, point->tau);
    double xs_terms = 0;
    const double gap_terms = find_terms(gauge, a, point, tau, &xs_terms);
    Equations primal = {0};
    Equations dual = {0};
    numbers_magnitudes(a, space->m, r->primal, 1 / tau, gauge->rows[0]);
    numbers_magnitudes(a, space->length, r->dual, 1 / tau, gauge->vectors[0]);
    weigh(space->m, gauge->rows[0], gauge->row_sizes, gauge->rows[1], gauge->scales->largest_b, &primal);
    double dual_residual = 0;
    for (EACH_PRECISE_BLOCK(block, space)) {
        const int64_t k = block->offset + own_part(block, block->length).first;
        const int64_t end = block->offset + own_part(block, block->length).end;
        weigh(end - k, gauge->vectors[0] + k, gauge->entry_sizes + k, gauge->vectors[1] + k,
              gauge->scales->largest_c, &dual);
        if (leads(block)) {
            dual_residual += norm_of(block->length, gauge->vectors[0] + block->offset) *
                             (is_doubled(space, block) ? M_SQRT1_2 : 1);
        }
    }
    double worst[] = {dual.own.error, dual.own.backward, dual.most_terms};
    comm_reduce(space->context, worst, COUNT_OF(worst), MPI_MAX);
    Norms norms = {.cx = scalar_ratio(a, r->cx, point->tau),
                   .by = scalar_ratio(a, r->by, point->tau),
                   .gap = scalar_ratio(a, scalar_difference(a, r->cx, r->by), point->tau),
                   .xs = scalar_ratio(a, r->xs, square),
                   .primal_residual = norm_of(space->m, gauge->rows[0]),
                   .dual_residual = comm_sum(space->context, dual_residual),
                   .own = {primal.own, {worst[0], worst[1]}}};
    /* Near a duality gap the residuals are tiny, yet each side's still moves the objective, and the two
     * cancel. */
    const double scale = gap_scale_of(space->problem, norms.cx, norms.by);
    norms.own[PRIMAL].error =
        fmax(norms.own[PRIMAL].error, fabs(scalar_ratio(a, r->of_primal, square)) / scale);
    norms.own[DUAL].error = fmax(norms.own[DUAL].error, fabs(scalar_ratio(a, r->of_dual, square)) / scale);
    return (Reading){norms, ldexp(fmax(gap_terms / scale, fmax(primal.most_terms, worst[2])), -a->bits),
                     ldexp(xs_terms, -a->bits)};
}

Scalar precise_objective(const PreciseProgram *program, const PrecisePoint *point, const Residuals *residuals,
                         Side side) {
    const Arithmetic *a = &program->a;
    const Problem *problem = program->space->problem;
    const Scalar value =
        scalar_product(a, (side == PRIMAL) != problem->swapped ? residuals->cx : residuals->by,
                       scalar_inverse(a, point->tau));
    return (problem->swapped != problem->maximise ? scalar_difference : scalar_sum)(
        a, scalar_at(a, program->b, program->space->m), value);
}
