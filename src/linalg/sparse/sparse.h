/* Sparse orderings and factors on one rank, from CHOLMOD's analysis. Every function is local. */
#ifndef LINALG_SPARSE_SPARSE_H
#define LINALG_SPARSE_SPARSE_H

#include "base/pool.h"
#include "base/simd.h"
#include "linalg/grid/matrix.h"
#include "linalg/sparse/supernodes.h"

/* By columns, with ascending rows in each. */
typedef struct {
    int64_t rows;
    int64_t columns;
    int64_t *start;
    int64_t *index;
} SparsePattern;

/* Each rank's own part of the lower triangle, by columns. The matrix is the sum of the parts. */
typedef struct {
    int order;
    int64_t *start;
    int *rows;
    double *values;
} SparseShare;

/* The square pattern with these positions, which may repeat. */
Status sparse_pattern_of(Pool *pool, int64_t order, int64_t count, int64_t *rows, int64_t *columns,
                         SparsePattern *pattern);

typedef enum {
    ORDER_AS_GIVEN,
    ORDER_MINIMUM_DEGREE,
    ORDER_COLUMN_DEGREE, /* This orders BB' without forming it. */
    ORDER_DISSECTION,
} Ordering;

/* Gives each row of BB' its position in the order of elimination. Dissection leaves parts of `smallest_part`
 * rows whole. False if memory ran out, or CHOLMOD was built without that ordering. */
bool sparse_order_product(SparsePattern b, Ordering ordering, int64_t smallest_part, int *position,
                          Fill *fill);

/* Finds the fill of BB' with its rows in this order, and the share off its path. */
Status sparse_fill_in_order(Context *context, SparsePattern b, int64_t *order, Fill *fill);

/* The rows of BB' in an order of minimum degree, in which those with `is_last` 1 follow those with 0. The
 * rows of a column need not ascend. False if memory ran out. */
bool sparse_order_with_last(SparsePattern b, int64_t *is_last, int64_t *order, Fill *fill);

/* LDL' without pivoting. Its vectors are in the order of elimination. */
typedef struct SparseFactor SparseFactor;

/* Ranks that repeat a factor must get the same bits, which rules BLAS out. */
typedef enum {
    NOT_REPEATED,
    REPEATED_BY_OTHERS,
} Repeats;

/* Analyses the lower triangle of a pattern that outlives the factor. NULL on an error in the context. */
SparseFactor *sparse_factor_create(Context *context, SparsePattern pattern, Ordering ordering,
                                   Repeats repeats);

/* The same for BB', whose factor is then run on the values of B. The rows of a column need not ascend. */
SparseFactor *sparse_factor_of_product(Context *context, SparsePattern b, Repeats repeats);

/* Accepts NULL. */
void sparse_factor_destroy(SparseFactor *factor);

Fill sparse_factor_fill(const SparseFactor *factor);

/* The rows, in the order of elimination. */
const int64_t *sparse_factor_order(const SparseFactor *factor);

/* Its pattern, in that order. */
SupernodePattern sparse_factor_supernodes(const SparseFactor *factor);

typedef enum {
    TO_THE_END,
    UNTIL_A_STOP, /* sees_stop() may end the run. */
} Persistence;

/* Returns the number of negative pivots, or -1 if there is no factor; lack of memory is an error too. */
int64_t sparse_factor_run(SparseFactor *factor, double *values, Persistence persistence);

/* Of D, in the order of elimination. */
double sparse_factor_pivot(const SparseFactor *factor, int64_t k);

/* x = (LDL')^-1 x */
void sparse_solve(const SparseFactor *factor, double *x);

/* The two halves of that for the first `count` pivots. Between them the other rows are to be solved with the
 * Schur complement of those. */
void sparse_solve_forward(const SparseFactor *factor, int64_t count, double *x);
void sparse_solve_backward(const SparseFactor *factor, int64_t count, double *x);

/* That Schur complement, in the lower triangle of a dense matrix. All pivots must be positive. `work` has the
 * same size. */
void sparse_factor_complement(const SparseFactor *factor, int64_t count, double *complement, double *work);

/* x = R^-1 x, or R^-' x, for a positive definite matrix RR'. */
void sparse_solve_root(const SparseFactor *factor, Form form, double *x);

/* A panel is this many columns stored by rows, so that an entry of the factor acts on whole vectors. */
enum {
    PANEL = 4 * LANES
};

/* sparse_solve() on each column of a panel whose rows before `first_nonzero` are zero. */
void sparse_solve_panel(const SparseFactor *factor, int64_t first_nonzero, double *panel);

#endif
