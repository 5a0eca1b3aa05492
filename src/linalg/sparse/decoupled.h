/* Solves with a sparse BB' whose independent parts are dealt out to the ranks. Each factors its own.
 * Collective unless marked local. */
#ifndef LINALG_SPARSE_DECOUPLED_H
#define LINALG_SPARSE_DECOUPLED_H

#include "base/comm/scatter.h"
#include "linalg/sparse/sparse.h"

/* Every rank has all of B, which has no empty column and is used up. */
typedef struct {
    SparsePattern pattern;
    double *values;
    int64_t length;       /* This rank's vectors have so many numbers. */
    const double *places; /* Each number has 1 + its row of B, or 0 if it has none. */
    bool is_repeated;     /* every rank has every row, and solves for itself */
    Fill most;            /* No rank has more. */
} DecoupledRequest;

typedef struct {
    SparseFactor *factor; /* NULL on a rank without a part */
    Fill fill;            /* the most on a rank */
    Scatter scatter;
    int64_t rows; /* The factor has so many. */
    int64_t count;
    int32_t *members; /* the numbers of a vector that have a row, by the rank that solves for them */
    double *copies;
    double *own;
} Decoupled;

/* `fits` is false if the fill would be too much, if BB' has no factor, or on should_stop(). */
Status decoupled_create(Pool *pool, DecoupledRequest request, Decoupled *solver, bool *fits);

/* Local. Safe on a zeroed or half-built object. */
void decoupled_destroy(Decoupled *solver);

/* In place, for the numbers that have a row. Unless it is repeated, what the ranks have of a row adds up. */
void decoupled_solve(const Decoupled *solver, double *x);

#endif
