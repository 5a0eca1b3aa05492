/* Cholesky's factor of a sum of small dense matrices, one from each rank, over rows that neighbours share.
 * Each node of the rank tree has a front, in which its first rank sums what the two halves have left, and
 * eliminates the rows that no other node has. Collective unless marked local. */
#ifndef LINALG_SPARSE_FRONTS_H
#define LINALG_SPARSE_FRONTS_H

#include "base/comm/rank_tree.h"
#include "base/pool.h"

typedef struct {
    int32_t depth;  /* This is that of the smallest node with all the ranks that have it. */
    int32_t number; /* the same on all of those */
} FrontRow;

/* Local. The order of elimination, for qsort(). */
int compare_front_rows(const void *a, const void *b);

typedef struct {
    int order;
    int pivots;     /* its first rows, which it eliminates */
    double *matrix; /* the lower triangle is used */
    double *vector;
    int partner;    /* This rank leads the second half. */
    int counts[2];  /* Each half leaves so many rows. */
    int *places[2]; /* Those rows stand here in this front. */
} Front;

typedef struct {
    Context *context;
    Front chain[RANK_TREE_DEPTHS]; /* this rank's own matrix, and then the nodes that it leads */
    int length;
    int parent; /* the rank that gets what the last of those leaves */
    double *message;
} Fronts;

/* The rows of this rank's matrix must be in the order of elimination. */
Status fronts_create(Pool *pool, const FrontRow *rows, int count, Fronts *fronts);

/* Local. Where this rank's matrix goes before fronts_factor(). */
static inline double *fronts_own_matrix(const Fronts *fronts) {
    return fronts->chain[0].matrix;
}

/* False if the sum is not positive definite. */
bool fronts_factor(const Fronts *fronts);

/* x has this rank's term of the right-hand side, and gets the solution at its rows. */
void fronts_solve(const Fronts *fronts, double *x);

#endif
