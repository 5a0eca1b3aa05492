#include "linalg/exact/echelon.h"

#include "base/pool.h"

#include <math.h>
#include <stdlib.h>

/* The largest entry keeps a completed vector near a given one. Returns -1 for a row of zeros. */
static int choose_pivot(Rationals row, int unknowns) {
    int pivot = -1;
    for (int j = 0; j < unknowns; j++) {
        if (sign_at(row, 0, j) &&
            (pivot < 0 || fabs(double_at(row, 0, j)) > fabs(double_at(row, 0, pivot)))) {
            pivot = j;
        }
    }
    return pivot;
}

Status echelon_make(Meter *meter, Rationals equations, int unknowns, Echelon *echelon) {
    const int columns = equations.columns;
    echelon_free(echelon);
    TRY(reserve(meter->context, &echelon->row_of, &(int64_t){0}, columns, sizeof *echelon->row_of));
    TRY(rationals_copy(meter, equations, &echelon->all));
    const Rationals all = echelon->all;
    int rank = 0;
    for (int j = 0; j < columns; j++) {
        echelon->row_of[j] = -1;
    }
    for (int i = 0; i < all.rows; i++) {
        const int pivot = choose_pivot(row_of_rationals(all, i), unknowns);
        if (pivot < 0) {
            continue;
        }
        for (int j = 0; j < columns && i > rank; j++) {
            if (sign_at(all, i, j) || sign_at(all, rank, j)) {
                mpq_swap(rational_at(all, i, j), rational_at(all, rank, j));
            }
        }
        echelon->row_of[pivot] = rank;
        TRY(pivot_on(meter, all, rank++, pivot));
    }
    echelon->rows = part_of_rationals(all, 0, rank, columns);
    return OK;
}

void echelon_free(Echelon *echelon) {
    rationals_free(&echelon->all);
    free(echelon->row_of);
    *echelon = (Echelon){0};
}

void echelon_complete(Meter *meter, const Echelon *echelon, Rationals x) {
    const Rationals rows = echelon->rows;
    for (int pivot = 0; pivot < rows.columns; pivot++) {
        const int i = echelon->row_of[pivot];
        if (i < 0) {
            continue;
        }
        mpq_ptr own = rational_at(x, 0, pivot);
        mpq_set_ui(own, 0, 1);
        for (int j = 0; j < rows.columns; j++) {
            if (j != pivot && sign_at(rows, i, j)) {
                add_rational_product(meter, rational_at(rows, i, j), rational_at(x, 0, j), own);
            }
        }
        mpq_neg(own, own);
    }
}

Status echelon_null_space(Meter *meter, const Echelon *echelon, Rationals *out) {
    const Rationals rows = echelon->rows;
    TRY(rationals_make(meter, rows.columns - rows.rows, rows.columns, out));
    for (int j = 0, next = 0; j < rows.columns; j++) {
        if (echelon->row_of[j] >= 0) {
            continue;
        }
        for (int pivot = 0; pivot < rows.columns; pivot++) {
            if (echelon->row_of[pivot] >= 0 && sign_at(rows, echelon->row_of[pivot], j)) {
                mpq_neg(rational_at(*out, next, pivot), rational_at(rows, echelon->row_of[pivot], j));
            }
        }
        mpq_set_ui(rational_at(*out, next++, j), 1, 1);
    }
    return OK;
}

/* The last unknown is -1, and multiplies the target. */
Status fit_rows(Meter *meter, Rationals rows, Rationals target, int columns, Rationals *weights) {
    SCOPED(rationals_free) Rationals equations = {0};
    SCOPED(echelon_free) Echelon echelon = {0};
    TRY(rationals_make(meter, columns, rows.rows + 1, &equations));
    for (int j = 0, first = 0, last = columns; j < columns; j++) {
        const int place = sign_at(target, 0, j) ? --last : first++;
        for (int i = 0; i <= rows.rows; i++) {
            const Rationals row = i < rows.rows ? row_of_rationals(rows, i) : target;
            if (sign_at(row, 0, j)) {
                mpq_set(rational_at(equations, place, i), rational_at(row, 0, j));
            }
        }
    }
    TRY(echelon_make(meter, equations, rows.rows, &echelon));
    TRY(rationals_make(meter, 1, rows.rows + 1, weights));
    mpq_set_si(rational_at(*weights, 0, rows.rows), -1, 1);
    echelon_complete(meter, &echelon, *weights);
    return OK;
}
