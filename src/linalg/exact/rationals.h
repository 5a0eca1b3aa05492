/* Small matrices of exact fractions. Their numbers may grow without bound, so all work is paid from a budget.
 * Every function is local. */
#ifndef LINALG_EXACT_RATIONALS_H
#define LINALG_EXACT_RATIONALS_H

#include "base/context.h"

/* GMP declares its functions on streams only after this. */
#include <stdio.h>

#include <gmp.h>

typedef struct {
    Context *context;
    double cost_left; /* See rates.h. */
} Meter;

/* Fails with ERROR_LIMIT once the budget is spent, or a stop is due. */
Status spend(Meter *meter, double cost);

/* It is stored by rows. Most entries stay 0, so each is set up only when it is first wanted. */
typedef struct {
    int rows;
    int columns;
    mpq_ptr entries;
} Rationals;

enum {
    MOST_RATIONALS = 1 << 23 /* No matrix has more entries. */
};

/* Each of these replaces `out`, which must be a matrix or zeroed. The first gives zeros. */
Status rationals_make(Meter *meter, int rows, int columns, Rationals *out);
Status rationals_copy(Meter *meter, Rationals matrix, Rationals *out);
Status rationals_combine(Meter *meter, Rationals weights, Rationals rows, Rationals *out);

void rationals_free(Rationals *matrix);

/* These are views. The first takes consecutive entries. */
static inline Rationals part_of_rationals(Rationals matrix, int64_t first, int rows, int columns) {
    return (Rationals){rows, columns, matrix.entries + first};
}

static inline Rationals row_of_rationals(Rationals matrix, int row) {
    return part_of_rationals(matrix, (int64_t)row * matrix.columns, 1, matrix.columns);
}

static inline int sign_at(Rationals matrix, int row, int column) {
    return mpq_sgn(&matrix.entries[(int64_t)row * matrix.columns + column]);
}

mpq_ptr rational_at(Rationals matrix, int row, int column);

/* These two round. */
double double_at(Rationals matrix, int row, int column);
double largest_rational(Rationals matrix);

/* sum += xy */
void add_rational_product(Meter *meter, mpq_srcptr x, mpq_srcptr y, mpq_ptr sum);

/* sum += factor row */
Status add_rational_row(Meter *meter, mpq_srcptr factor, Rationals row, Rationals sum);

/* Makes an entry 1, and the rest of its column 0, by operations on rows. */
Status pivot_on(Meter *meter, Rationals matrix, int row, int column);

/* Replaces x by the first convergent of its continued fraction that lies within the distance. Returns false
 * and leaves x if that has a larger denominator than `most`. */
bool shorten_rational(mpq_ptr x, double distance, double most);

#endif
