#include "verify/own_terms.h"

#include "base/array.h"

#include <math.h>

/* The other terms count for little, or a point could hide an error by running far along a direction in which
 * they cancel. */
static const double SHARE_OF_TERMS = 1e-3;

static const double SHARE_OF_DIAGONAL = 1e-4;

/* A constant that is not 0 needs a floor only if it is noise. */
static const double FLOOR_BESIDE_A_CONSTANT = 1e-4;

double own_fixed_size(double constant, double least) {
    return fabs(constant) + least * (constant == 0 ? 1 : FLOOR_BESIDE_A_CONSTANT);
}

Status own_terms_create(Pool *pool, const Program *program, Floors floors, double *work, OwnTerms *own) {
    const Vector b = program->b;
    *own = (OwnTerms){program,
                      vector_like(pool, b),
                      space_new_vector(program->space, pool),
                      vector_like(pool, b),
                      .work = work,
                      .has_uneven_rows = floors.has_uneven_rows};
    TRY(agree(pool->context));
    for (int64_t i = 0; i < b.length; i++) {
        own->rows.values[i] = own_fixed_size(b.values[i], floors.rows.values[i]);
        own->row_sizes.values[i] = ROOM * own->rows.values[i];
    }
    operator_add_adjoint_terms(&program->a, floors.typical_y, own->entries);
    for (int64_t k = 0; k < program->space->problem_length; k++) {
        const double typical = own->entries[k];
        own->entries[k] =
            own_fixed_size(program->c[k], typical > 0 && typical < floors.most[k] ? typical : floors.most[k]);
    }
    return OK;
}

void own_take_worse(double residual, double fixed, double terms, OwnError *worst) {
    if (residual != 0) {
        const double error = fabs(residual) / (ROOM * (fixed + SHARE_OF_TERMS * terms));
        worst->error = isnan(error) ? INFINITY : fmax(worst->error, error);
        worst->backward = isnan(error) ? INFINITY : fmax(worst->backward, fabs(residual) / (fixed + terms));
    }
}

OwnError own_worst_of_ranks(Context *context, OwnError own) {
    double both[] = {own.error, own.backward};
    comm_reduce(context, both, 2, MPI_MAX);
    return (OwnError){both[0], both[1]};
}

static void add_share_of_diagonal(const Block *block, double *roots, double *sizes) {
    const Layout *layout = &block->shape.layout;
    const int parts = block->shape.parts;
    if (!traits_of(block->kind)->is_matrix) {
        const RowPair pair = rows_that_weigh(block->kind, 2, 2);
        const double share = SHARE_OF_DIAGONAL * sqrt(sizes[pair.first]) * sqrt(sizes[pair.second]);
        for (int64_t k = pair.second + 1; k < block->shape.length; k++) {
            sizes[k] += share;
        }
        return;
    }
    for (int row = 0; row < block->shape.order; row++) {
        const int64_t k = block_offset(block, row, row, 0);
        roots[row] = k < 0 ? 0 : sqrt(sizes[k]);
    }
    shape_reduce(&block->shape, roots, block->shape.order, MPI_SUM);
    for (int j = 0; j < layout->columns; j++) {
        const double share = SHARE_OF_DIAGONAL * roots[cycle_global(layout->across, j)];
        for (int i = 0; i < layout->rows * parts; i++) {
            *sizes++ += share * roots[cycle_global(layout->down, i / parts)];
        }
    }
}

/* A number off a block's diagonal rounds as that diagonal does, however small it is itself. This matters
 * only in a row whose other entries are negligible. */
static const double *sizes_of(const OwnTerms *own, const double *x) {
    const Space *space = own->program->space;
    if (!own->has_uneven_rows) {
        return x;
    }
    for (int64_t k = 0; k < space->length; k++) {
        own->work[k] = fabs(x[k]);
    }
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        if (!traits_of(block->kind)->is_separable) {
            add_share_of_diagonal(block, space->scratch_spectrum, own->work + block->offset);
        }
    }
    return own->work;
}

OwnError own_primal_error(const OwnTerms *own, Point point, Vector residual) {
    OwnError worst = {0, 0};
    double *sizes = own->row_sizes.values;
    operator_sum_terms(&own->program->a, sizes_of(own, point.x), own->row_sizes);
    if (own->other_terms.values) {
        vector_add(1, own->other_terms, own->row_sizes);
    }
    for (int64_t i = 0; i < residual.length; i++) {
        own_take_worse(residual.values[i], point.tau * own->rows.values[i], sizes[i], &worst);
        sizes[i] = ROOM * (own->rows.values[i] + SHARE_OF_TERMS * sizes[i] / point.tau);
    }
    return residual.comm ? own_worst_of_ranks(residual.comm, worst) : worst;
}

static OwnError worst_of_entries(const OwnTerms *own, Point point, const double *residual,
                                 const double *terms) {
    const Space *space = own->program->space;
    OwnError worst = {0, 0};
    for (int64_t k = 0; k < space->problem_length; k++) {
        if (residual[k] != 0) {
            own_take_worse(residual[k], point.tau * own->entries[k], terms ? terms[k] + fabs(point.s[k]) : 0,
                           &worst);
        }
    }
    return own_worst_of_ranks(space->context, worst);
}

OwnError own_dual_error(const OwnTerms *own, Point point, const double *residual, double of_no_account) {
    const OwnError bound = worst_of_entries(own, point, residual, NULL);
    if (bound.error <= of_no_account) {
        return bound;
    }
    array_zero(own->program->space->length, own->work);
    operator_add_adjoint_terms(&own->program->a, point.y, own->work);
    return worst_of_entries(own, point, residual, own->work);
}
