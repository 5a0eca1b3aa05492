/* Matrices with few columns, real or complex, whose rows are spread over the ranks in ranges; and sparse
 * Hermitian matrices that act on them. Collective unless marked local. */
#ifndef LINALG_GRID_TALL_H
#define LINALG_GRID_TALL_H

#include "base/comm/range.h"
#include "base/comm/scatter.h"
#include "base/simd.h"

/* The pattern of this rank's rows of a sparse matrix. Its values have the parts of each entry together. */
typedef struct {
    Context *context;
    Range rows;
    int parts;
    int64_t *start;
    int32_t *index; /* These are rows of the tall matrix: this rank's own, and then copies of the others'. */
    int64_t copies;
    Scatter scatter;
} RowPattern;

/* Completes a pattern whose indices are those of the whole matrix. */
Status row_pattern_link(Pool *pool, RowPattern *pattern);

/* A row is in chunks of LANES columns, each with the real parts before any imaginary ones. */
typedef struct {
    const RowPattern *pattern;
    int columns;    /* a multiple of LANES */
    int width;      /* doubles in a row */
    int64_t length; /* This rank's own rows have so many numbers. */
    double *buffer;
} Tall;

/* Local. */
Tall tall_make(Pool *pool, const RowPattern *pattern, int columns);

/* Local. Zeroed, and with room for the copies if it is to be multiplied. */
double *tall_new(Pool *pool, const Tall *tall, bool is_multiplied);

/* Local. Where a number is in its row. */
static inline int tall_place(const Tall *tall, int column, int part) {
    return (column / LANES * tall->pattern->parts + part) * LANES + column % LANES;
}

/* Local. Of two rows. */
INLINED double tall_row_dot(int width, const double *a, const double *b) {
    Lanes sums = {0};
    for (int k = 0; k < width; k += LANES) {
        row_add_product(LANES, a + k, b + k, sums);
    }
    return SUM_OF_LANES(sums);
}

/* Local. y += a x, for two rows. */
INLINED void tall_row_add(int width, double a, const double *x, double *y) {
    for (int k = 0; k < width; k += LANES) {
        row_add(LANES, a, x + k, y + k);
    }
}

/* Brings the copies in x up to date. */
void tall_fetch(const Tall *tall, double *x);

/* Local, after that. out = a x */
void tall_multiply(const Tall *tall, const double *values, const double *x, double *out);

/* Turns x, which is used up, into an `out` with the same x x' whose columns fall in size. sizes[k] gets the
 * largest square that a row has from column k on. The rows of `others`, which are the same on every rank,
 * turn with it in place. */
Status tall_turn_to_pivots(const Tall *tall, double *x, double *others, int other_count, double *out,
                           double *sizes);

#endif
