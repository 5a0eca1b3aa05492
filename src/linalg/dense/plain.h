/* Rectangular real or complex matrices that are whole on one rank. Every function is local. A prime (') is
 * the conjugate transpose. */
#ifndef LINALG_DENSE_PLAIN_H
#define LINALG_DENSE_PLAIN_H

#include "base/pool.h"
#include "linalg/grid/shape.h"

typedef struct {
    int rows;
    int columns;
    int parts;
    double *values; /* They are stored by columns. */
} Plain;

/* Zeroed. */
Plain plain_make(Pool *pool, int rows, int columns, int parts);

static inline int64_t plain_length(Plain a) {
    return (int64_t)a.rows * a.columns * a.parts;
}

static inline double *plain_at(Plain a, int64_t row, int64_t column) {
    return a.values + (row + column * a.rows) * a.parts;
}

/* Sets one part of a number of a Hermitian matrix, and of its mirror image. */
static inline void plain_set_mirrored(Plain a, int row, int column, int part, double value) {
    plain_at(a, column, row)[part] = part == 0 ? value : -value;
    plain_at(a, row, column)[part] = value;
}

/* A new matrix of these rows and columns of a. A list that is NULL counts up from 0. */
Plain plain_pick(Pool *pool, Plain a, int rows, const int *row_list, int columns, const int *column_list);

/* c = a b, each factor in the given form. */
void plain_multiply(Form form_a, Plain a, Form form_b, Plain b, Plain c);

/* The upper triangle of out = a a, from that of a real symmetric matrix, which it completes. */
void plain_square_upper(Plain a, Plain out);

/* Replaces a Hermitian matrix by its eigenvectors. Both are NaN if an entry is not finite. */
Status plain_eigen(Context *context, Plain a, double *values);

/* Replaces a Hermitian matrix by an F for which FF' is its positive part. */
Status plain_root(Context *context, Plain a);

/* Replaces a matrix that is not tall by the nearest one with orthonormal rows. */
Status plain_polar(Context *context, Plain a);

/* b = L^-1 b, where a = LL' becomes L. False if a is not positive definite. */
bool plain_divide_by_root(Plain a, Plain b);

#endif
