#include "verify/rays.h"

#include "base/array.h"
#include "verify/errors.h"

#include <float.h>
#include <math.h>

/* The relative change in A that a firm ray may need. It must also be far too small to account for the
 * objective. */
static const double FIRM_CHANGE = 1e-12;
static const double FIRM_SHARE_OF_OBJECTIVE = 1e-3;

/* 0 if the objective is too near its own rounding. */
static double change_allowed(double objective, double terms) {
    const double change = fmin(FIRM_CHANGE, FIRM_SHARE_OF_OBJECTIVE * objective / terms);
    return objective > 0 && change >= 2 * DBL_EPSILON ? change : 0;
}

/* Moves a towards the cone, each diagonal entry by this share of its terms. A free variable goes towards 0.
 */
static void move_inward(const Space *space, const double *terms, double share, double *a) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        double *own = a + block->offset;
        const double *own_terms = terms + block->offset;
        for (int row = 0; row < block->shape.order; row++) {
            const RowPair pair = rows_that_weigh(block->kind, row, row);
            const int64_t k = pair.first == row && pair.second == row ? block_offset(block, row, row, 0) : -1;
            if (block->kind == CONE_FREE) {
                own[k] = fdim(fabs(own[k]), share * fabs(own_terms[k]));
            } else if (k >= 0) {
                own[k] += share * fabs(own_terms[k]) + TINY_DIAGONAL;
            }
        }
    }
}

/* Uses a up. */
static bool is_inside_within(const Space *space, Side side, double *a, const double *terms, double change) {
    move_inward(space, terms, change, a);
    return space_outside(space, side, a).distance == 0;
}

/* Replaces each number by the norm of its block, unless that is a product of scalars. */
static void spread_over_blocks(const Space *space, double *a) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        if (!traits_of(block->kind)->is_separable) {
            double square = array_dot(block->shape.length, a + block->offset, a + block->offset);
            shape_reduce(&block->shape, &square, 1, MPI_SUM);
            vector_fill(sqrt(square), vector_of(block->shape.length, a + block->offset));
        }
    }
}

static bool are_within(Vector values, double change, Vector terms) {
    bool within = true;
    for (int64_t i = 0; i < values.length; i++) {
        within &= fabs(values.values[i]) <= change * terms.values[i];
    }
    return values.comm ? comm_all(values.comm, within) : within;
}

static double per_unit(double violation, double objective) {
    return objective > 0 && !isnan(violation / objective) ? violation / objective : INFINITY;
}

void apply_with_terms(RayBench bench, const double *x) {
    operator_apply(&bench.program->a, x, bench.rows[0]);
    operator_sum_terms(&bench.program->a, x, bench.rows[1]);
    for (int i = 0; i < 2 && bench.other_ax[i].values; i++) {
        vector_add(1, bench.other_ax[i], bench.rows[i]);
    }
}

double change_for_dual_ray(Vector b, Vector y) {
    const double objective = vector_dot(b, y);
    return change_allowed(objective, vector_absolute_dot(b, y));
}

RayQuality judge_primal_ray(RayBench bench, const double *x) {
    const Program *program = bench.program;
    const Space *space = program->space;
    const Vector ax = bench.rows[0];
    const double objective = -space_dot(space, program->c, x) - bench.shares.cx;
    const double outside = space_outside(space, PRIMAL, x).distance;
    const double terms =
        vector_absolute_dot(vector_of(space->length, program->c), vector_of(space->length, x));
    const double change = change_allowed(objective, comm_sum(space->context, terms) + bench.shares.cx_terms);
    apply_with_terms(bench, x);
    array_copy(space->length, x, bench.vectors[0]);
    const bool is_firm = change > 0 && are_within(ax, change, bench.rows[1]) &&
                         (outside == 0 || is_inside_within(space, PRIMAL, bench.vectors[0], x, change));
    const double violation = per_unit(vector_norm(ax) + outside, objective);
    vector_divide(ax, bench.row_scales, ax);
    return (RayQuality){violation, per_unit(bench.scales->s * (vector_norm(ax) + outside), objective),
                        is_firm};
}

/* Sets the workspace to -A'y and to its terms. */
static void form_image(RayBench bench, Vector y) {
    for (int i = 0; i < 2; i++) {
        array_zero(bench.program->space->length, bench.vectors[i]);
    }
    operator_add_adjoint(&bench.program->a, -1, y, bench.vectors[0]);
    operator_add_adjoint_terms(&bench.program->a, y, bench.vectors[1]);
}

/* Dependent rows cancel, and what rounding leaves of them may have no diagonal to move. So the image is also
 * tried with zeros in those places. It must be in the workspace. */
static bool has_firm_image(RayBench bench, Vector y, double change) {
    const Space *space = bench.program->space;
    double *image = bench.vectors[0];
    const double *terms = bench.vectors[1];
    if (is_inside_within(space, DUAL, image, terms, change)) {
        return true;
    }
    form_image(bench, y);
    for (int64_t k = 0; k < space->length; k++) {
        image[k] = unless_cancelled(image[k], terms[k], change);
    }
    return is_inside_within(space, DUAL, image, terms, change);
}

RayQuality judge_dual_ray(RayBench bench, Vector y, const double *s) {
    const Space *space = bench.program->space;
    double *image = bench.vectors[0];
    const double objective = vector_dot(bench.program->b, y);
    const double change = change_for_dual_ray(bench.program->b, y);
    form_image(bench, y);
    const double mismatch =
        sqrt(comm_sum(space->context, array_squared_distance(space->length, 1, s, image)) +
             bench.shares.squared_mismatch);
    /* Whoever checks the ray sums in another order, and finds eigenvalues to the rounding of their block. */
    spread_over_blocks(space, bench.vectors[1]);
    move_inward(space, bench.vectors[1], -SUM_ROUNDING, image);
    const double violation =
        fmax(bench.shares.violation, -space_least_eigenvalue(space, DUAL, image)) + mismatch;
    form_image(bench, y);
    const double outside = fmax(bench.shares.violation, -space_least_eigenvalue(space, DUAL, image));
    return (RayQuality){per_unit(violation, objective), per_unit(bench.scales->x * outside, objective),
                        change > 0 && bench.shares.flaws == 0 && has_firm_image(bench, y, change)};
}

bool is_in_null_space(RayBench bench, const double *x) {
    apply_with_terms(bench, x);
    return are_within(bench.rows[0], FIRM_CHANGE, bench.rows[1]);
}

bool misses_free_variables(RayBench bench, Vector y) {
    const Space *space = bench.program->space;
    bool misses = true;
    form_image(bench, y);
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        const int64_t count = block->kind == CONE_FREE ? block->shape.length : 0;
        misses &= are_within(vector_of(count, bench.vectors[0] + block->offset), FIRM_CHANGE,
                             vector_of(count, bench.vectors[1] + block->offset));
    }
    return comm_all(space->context, misses);
}
