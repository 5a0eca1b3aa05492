/* A sparse LDL' without pivoting, of a matrix that is the sum of the ranks' parts. Rank 0 analyses it, and
 * the ranks share the branches of its elimination tree. Collective throughout. */
#ifndef LINALG_SPARSE_SHARED_FACTOR_H
#define LINALG_SPARSE_SHARED_FACTOR_H

#include "linalg/sparse/sparse.h"
#include "linalg/sparse/tasks.h"

typedef struct {
    SparseShare share;
    Tasks tasks;
    int *owners;  /* Each column has one. */
    Parcel *sent; /* These three have one for each rank. */
    Parcel *received;
    double **cursors;
    int64_t term_count;
    double *terms;    /* These are the entries of all parts in this rank's columns, */
    double **targets; /* and each is added here. */
} SharedFactor;

/* It eliminates in the given order. The share must outlive it. Destroy it even on failure. */
Status shared_factor_create(Pool *pool, SparseShare share, SharedFactor *factor);

/* Safe on a zeroed one. */
void shared_factor_destroy(SharedFactor *factor);

/* Factors the share's present values, and returns what tasks_factor() does. Solve by tasks_solve(). */
int64_t shared_factor_run(const SharedFactor *factor);

#endif
