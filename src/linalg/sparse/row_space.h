/* Least squares with a sparse matrix A whose rows may depend on each other, through a factor of AA'. Every
 * function is local. */
#ifndef LINALG_SPARSE_ROW_SPACE_H
#define LINALG_SPARSE_ROW_SPACE_H

#include "linalg/sparse/sparse.h"

typedef struct {
    int64_t row;
    int64_t column;
    double value;
} Triplet;

typedef struct {
    int64_t rows;
    int64_t columns;
    SparsePattern b; /* A with rows of norm 1, and then a small multiple of the identity */
    double *values;
    double *scales; /* The rows were multiplied by these. */
    double *work;
    SparseFactor *factor;
    double cost; /* The factorisation costs this; see rates.h. */
    double solve_cost;
} RowSpace;

/* Positions must not repeat. `factor` stays NULL if it would cost more than `most_cost`, or on a stop. */
Status row_space_create(Pool *pool, int64_t rows, int64_t columns, int64_t count, const Triplet *entries,
                        double most_cost, RowSpace *space);

/* Safe on a zeroed one. */
void row_space_destroy(RowSpace *space);

/* y = Ax, and x = A'y. */
void row_space_apply(const RowSpace *space, const double *x, double *y);
void row_space_apply_adjoint(const RowSpace *space, const double *y, double *x);

/* y = (AA')^-1 y, where y must be in the range of A. */
void row_space_solve(const RowSpace *space, double *y);

/* Marks rows that the others span, and returns their number. */
int64_t row_space_find_dependent(const RowSpace *space, bool *marks);

#endif
