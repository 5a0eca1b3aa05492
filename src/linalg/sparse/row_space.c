#include "linalg/sparse/row_space.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

/* The pivot of a dependent row is the shift times 1 + the squares of its coefficients. */
static const double SHIFT = 1e-13;
static const double LEAST_PIVOT = 1e-8;
enum {
    REFINEMENTS = 2
};

/* Returns the products that AA' takes. */
static double store_by_columns(int64_t count, const Triplet *entries, const RowSpace *space) {
    int64_t *next = space->b.start + 1;
    double products = 0;
    for (int64_t k = 0; k < count; k++) {
        next[entries[k].column + 1]++;
        space->scales[entries[k].row] += entries[k].value * entries[k].value;
    }
    for (int64_t j = 0; j < space->columns; j++) {
        products += (double)next[j + 1] * (double)next[j + 1];
        next[j + 1] += next[j];
    }
    for (int64_t i = 0; i < space->rows; i++) {
        space->scales[i] = space->scales[i] > 0 ? 1 / sqrt(space->scales[i]) : 0;
        space->b.index[count + i] = i;
        space->values[count + i] = sqrt(SHIFT);
        next[space->columns + i] = count + i + 1;
    }
    for (int64_t k = 0; k < count; k++) {
        const int64_t place = next[entries[k].column]++;
        space->b.index[place] = entries[k].row;
        space->values[place] = entries[k].value * space->scales[entries[k].row];
    }
    return products;
}

Status row_space_create(Pool *pool, int64_t rows, int64_t columns, int64_t count, const Triplet *entries,
                        double most_cost, RowSpace *space) {
    *space = (RowSpace){
        rows,
        columns,
        {rows, columns + rows, NEW(pool, int64_t, columns + rows + 2), NEW(pool, int64_t, count + rows)},
        NEW(pool, double, count + rows),
        NEW(pool, double, rows),
        .work = NEW(pool, double, 3 * rows + columns)};
    TRY(pool->context->error);
    space->cost = COST_GRAM_PRODUCT * store_by_columns(count, entries, space) + COST_GRAM_ROW * (double)rows;
    space->factor =
        space->cost <= most_cost ? sparse_factor_of_product(pool->context, space->b, NOT_REPEATED) : NULL;
    const Fill fill = space->factor ? sparse_factor_fill(space->factor) : (Fill){0};
    space->cost += COST_SUPERNODAL_FLOP * fill.flops + COST_SUPERNODAL_ENTRY * fill.entries;
    space->solve_cost =
        (1 + REFINEMENTS) * (COST_SPARSE_SOLVE_ENTRY * fill.entries + COST_OPERATOR_ENTRY * (double)count);
    if (space->factor &&
        (space->cost > most_cost || sparse_factor_run(space->factor, space->values, UNTIL_A_STOP) < 0)) {
        row_space_destroy(space);
    }
    return pool->context->error;
}

void row_space_destroy(RowSpace *space) {
    sparse_factor_destroy(space->factor);
    space->factor = NULL;
}

/* This and the next function take the rows with norm 1. */
static void apply_scaled(const RowSpace *space, const double *x, double *y) {
    array_zero(space->rows, y);
    for (int64_t j = 0; j < space->columns; j++) {
        for (int64_t k = space->b.start[j]; k < space->b.start[j + 1]; k++) {
            y[space->b.index[k]] += space->values[k] * x[j];
        }
    }
}

static void apply_scaled_adjoint(const RowSpace *space, const double *y, double *x) {
    for (int64_t j = 0; j < space->columns; j++) {
        x[j] = 0;
        for (int64_t k = space->b.start[j]; k < space->b.start[j + 1]; k++) {
            x[j] += space->values[k] * y[space->b.index[k]];
        }
    }
}

static void unscale(const RowSpace *space, const double *y, double *out) {
    for (int64_t i = 0; i < space->rows; i++) {
        out[i] = space->scales[i] > 0 ? y[i] / space->scales[i] : 0;
    }
}

void row_space_apply(const RowSpace *space, const double *x, double *y) {
    apply_scaled(space, x, y);
    unscale(space, y, y);
}

void row_space_apply_adjoint(const RowSpace *space, const double *y, double *x) {
    unscale(space, y, space->work);
    apply_scaled_adjoint(space, space->work, x);
}

void row_space_solve(const RowSpace *space, double *y) {
    const int64_t *order = sparse_factor_order(space->factor);
    double *found = space->work;
    double *image = found + space->rows;
    double *change = image + space->rows;
    double *x = change + space->rows;
    array_zero(2 * space->rows, found);
    for (int round = 0; round <= REFINEMENTS; round++) {
        if (round > 0) {
            apply_scaled_adjoint(space, found, x);
            apply_scaled(space, x, image);
        }
        for (int64_t k = 0; k < space->rows; k++) {
            change[k] = y[order[k]] * space->scales[order[k]] - image[order[k]];
        }
        sparse_solve(space->factor, change);
        for (int64_t k = 0; k < space->rows; k++) {
            found[order[k]] += change[k];
        }
    }
    for (int64_t i = 0; i < space->rows; i++) {
        y[i] = found[i] * space->scales[i];
    }
}

int64_t row_space_find_dependent(const RowSpace *space, bool *marks) {
    int64_t count = 0;
    for (int64_t k = 0; k < space->rows; k++) {
        const bool is_dependent = sparse_factor_pivot(space->factor, k) < LEAST_PIVOT;
        marks[sparse_factor_order(space->factor)[k]] = is_dependent;
        count += is_dependent;
    }
    return count;
}
