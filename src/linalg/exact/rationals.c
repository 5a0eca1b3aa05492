#include "linalg/exact/rationals.h"

#include "base/comm/comm.h"

#include <math.h>
#include <stdlib.h>

/* A multiply-add costs the first, and the next two for each of its limbs and their square. */
static const double COST_OF_A_PRODUCT = 3e3;
static const double COST_OF_A_LIMB = 2e3;
static const double COST_OF_A_SQUARED_LIMB = 30;
static const double COST_OF_AN_ENTRY = 300;
static const double COST_OF_A_LOOK = 30;

Status spend(Meter *meter, double cost) {
    meter->cost_left -= cost;
    if (meter->cost_left < 0 || sees_stop(meter->context)) {
        fail(meter->context, ERROR_LIMIT, "%s", "it would take too long");
    }
    return meter->context->error;
}

Status rationals_make(Meter *meter, int rows, int columns, Rationals *out) {
    const int64_t count = (int64_t)rows * columns;
    rationals_free(out);
    TRY(spend(meter, count > MOST_RATIONALS ? INFINITY : COST_OF_AN_ENTRY * (double)count));
    out->entries = calloc((size_t)count + 1, sizeof *out->entries);
    if (!out->entries) {
        fail(meter->context, ERROR_MEMORY, "%s", "out of memory for a matrix of fractions");
        return ERROR_MEMORY;
    }
    out->rows = rows;
    out->columns = columns;
    return OK;
}

static bool is_set_up(mpq_srcptr x) {
    return mpz_sgn(mpq_denref(x)) != 0;
}

void rationals_free(Rationals *matrix) {
    for (int64_t k = 0; k < (int64_t)matrix->rows * matrix->columns; k++) {
        if (is_set_up(&matrix->entries[k])) {
            mpq_clear(&matrix->entries[k]);
        }
    }
    free(matrix->entries);
    *matrix = (Rationals){0};
}

mpq_ptr rational_at(Rationals matrix, int row, int column) {
    mpq_ptr x = &matrix.entries[(int64_t)row * matrix.columns + column];
    if (!is_set_up(x)) {
        mpq_init(x);
    }
    return x;
}

double double_at(Rationals matrix, int row, int column) {
    return sign_at(matrix, row, column) ? mpq_get_d(rational_at(matrix, row, column)) : 0;
}

double largest_rational(Rationals matrix) {
    double largest = 0;
    for (int k = 0; k < matrix.rows * matrix.columns; k++) {
        largest = fmax(largest, fabs(double_at(matrix, 0, k)));
    }
    return largest;
}

Status rationals_copy(Meter *meter, Rationals matrix, Rationals *out) {
    TRY(rationals_make(meter, matrix.rows, matrix.columns, out));
    for (int k = 0; k < matrix.rows * matrix.columns; k++) {
        if (sign_at(matrix, 0, k)) {
            mpq_set(rational_at(*out, 0, k), rational_at(matrix, 0, k));
            meter->cost_left -= COST_OF_A_PRODUCT;
        }
    }
    return OK;
}

void add_rational_product(Meter *meter, mpq_srcptr x, mpq_srcptr y, mpq_ptr sum) {
    mpq_t product;
    mpq_init(product);
    mpq_mul(product, x, y);
    mpq_add(sum, sum, product);
    const double limbs = (double)(mpz_size(mpq_numref(product)) + mpz_size(mpq_denref(product)));
    meter->cost_left -= COST_OF_A_PRODUCT + limbs * (COST_OF_A_LIMB + limbs * COST_OF_A_SQUARED_LIMB);
    mpq_clear(product);
}

Status add_rational_row(Meter *meter, mpq_srcptr factor, Rationals row, Rationals sum) {
    for (int j = 0; j < row.columns; j++) {
        if (sign_at(row, 0, j)) {
            add_rational_product(meter, factor, rational_at(row, 0, j), rational_at(sum, 0, j));
        }
    }
    return spend(meter, COST_OF_A_LOOK * row.columns);
}

Status rationals_combine(Meter *meter, Rationals weights, Rationals rows, Rationals *out) {
    TRY(rationals_make(meter, 1, rows.columns, out));
    for (int i = 0; i < rows.rows; i++) {
        if (sign_at(weights, 0, i)) {
            TRY(add_rational_row(meter, rational_at(weights, 0, i), row_of_rationals(rows, i), *out));
        }
    }
    return OK;
}

/* The pivot's own row is divided by adding a multiple of itself. */
Status pivot_on(Meter *meter, Rationals matrix, int row, int column) {
    const Rationals own = row_of_rationals(matrix, row);
    mpq_t factor;
    mpq_init(factor);
    mpq_inv(factor, rational_at(own, 0, column));
    mpz_sub(mpq_numref(factor), mpq_numref(factor), mpq_denref(factor));
    Status status = add_rational_row(meter, factor, own, own);
    for (int i = 0; i < matrix.rows && status == OK; i++) {
        if (i != row && sign_at(matrix, i, column)) {
            mpq_neg(factor, rational_at(matrix, i, column));
            status = add_rational_row(meter, factor, own, row_of_rationals(matrix, i));
        }
    }
    mpq_clear(factor);
    return status;
}

bool shorten_rational(mpq_ptr x, double distance, double most) {
    mpq_t rest, before, convergent, error;
    mpz_t whole;
    mpq_inits(rest, before, convergent, error, NULL);
    mpz_init(whole);
    mpq_set(rest, x);
    mpz_swap(mpq_numref(convergent), mpq_denref(convergent));
    bool is_short = true;
    do {
        mpz_fdiv_qr(whole, mpq_numref(rest), mpq_numref(rest), mpq_denref(rest));
        mpz_swap(mpq_numref(rest), mpq_denref(rest));
        mpz_addmul(mpq_numref(before), whole, mpq_numref(convergent));
        mpz_addmul(mpq_denref(before), whole, mpq_denref(convergent));
        mpq_swap(before, convergent);
        mpq_sub(error, x, convergent);
        is_short = mpz_cmp_d(mpq_denref(convergent), most) <= 0;
    } while (is_short && fabs(mpq_get_d(error)) > distance);
    if (is_short) {
        mpq_set(x, convergent);
    }
    mpq_clears(rest, before, convergent, error, NULL);
    mpz_clear(whole);
    return is_short;
}
