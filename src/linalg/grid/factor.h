/* A large symmetric matrix on the grid of all ranks, and the triangular factor that overwrites it.
 * Only the lower triangle is used. Collective unless marked local. */
#ifndef LINALG_GRID_FACTOR_H
#define LINALG_GRID_FACTOR_H

#include "base/pool.h"
#include "linalg/grid/grid.h"

typedef struct {
    Context *context;
    int order;
    Layout layout;
    bool tall;   /* it has more rows than `order`, and its factor is the R of QR */
    bool single; /* the entries are floats */
    void *entries;
    double *own;        /* This is workspace. */
    double *reflectors; /* their scalar factors, then ScaLAPACK's workspace */
} Factor;

/* Local. The doubles of workspace that factor_make() takes beside the entries. */
int64_t factor_work_length(const Layout *layout, int order);

/* Local. Has room for doubles. */
Factor factor_make(Pool *pool, const Grid *grid, int order, int tile);

/* Touches the pages, so that a shortage shows at once and not when floats give out. False on should_stop().
 */
bool factor_claim(Factor *factor);

/* Local. For factor_qr(), on a grid of one column. */
Factor factor_make_tall(Pool *pool, const Grid *grid, int rows, int order, int tile);

/* Local. Sets every entry to zero, in the given precision. */
void factor_clear(Factor *factor, bool single);

/* Local. Adds values[i * stride] * weight to rows[i], for ascending local rows of a local column. */
void factor_add(Factor *factor, int column, const int *rows, const double *values, int stride, int count,
                double weight);

/* Local. Adds to consecutive entries of the local array. */
void factor_add_run(Factor *factor, int64_t offset, const double *values, int count);

/* Gives every rank the diagonal. */
void factor_diagonal(const Factor *factor, double *diagonal);

/* Local. Multiplies row and column i by scales[i], then overwrites the diagonal. */
void factor_equilibrate(Factor *factor, const double *scales, double diagonal);

/* Cholesky's factorisation. False if the matrix is not positive definite, or on should_stop(). */
bool factor_cholesky(Factor *factor);

/* Householder's factorisation. False on should_stop(). */
bool factor_qr(Factor *factor);

/* x = (LL')^-1 x, or (R'R)^-1 x, for a vector that is whole on every rank. */
void factor_solve(const Factor *factor, double *x);

/* This rank's rows of Q R^-' x, which last until the next call on the factor. */
double *factor_least_norm(const Factor *factor, const double *x);

#endif
