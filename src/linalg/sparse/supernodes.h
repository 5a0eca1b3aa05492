/* LDL' without pivoting, on runs of columns that share their rows. CHOLMOD finds those, but its own numeric
 * code takes no negative pivots, and starts threads. Every function is local. */
#ifndef LINALG_SPARSE_SUPERNODES_H
#define LINALG_SPARSE_SUPERNODES_H

#include "base/pool.h"

/* The size of a factor, and the work to compute it. */
typedef struct {
    double entries;
    double flops;
    double
        share_off_path; /* So much of the cost is off the elimination tree's dearest path, or 0 if unknown. */
} Fill;

/* Of factoring so many columns; see rates.h. */
double supernodes_cost(double columns, Fill fill);

/* Each array but `rows` has a number for each supernode, and then the total. With a smaller count, it is the
 * pattern of the factor's first columns. */
typedef struct {
    int64_t count;
    const int64_t *first_column;
    const int64_t *first_row; /* Each supernode starts here in `rows`. */
    const int64_t *first_value;
    const int64_t *rows; /* ascending in each, from its own columns on */
} SupernodePattern;

/* Stored by columns, with D on the diagonal and L below it. */
typedef struct {
    int64_t first; /* column */
    int width;
    int height;
    const int64_t *rows;
    double *values;
} Supernode;

typedef struct {
    SupernodePattern pattern;
    bool avoids_blas; /* It then gives the same bits on every CPU. */
    double *values;
    double *inverse_pivots;

    int32_t *node_of; /* each column */
    int32_t *slots;   /* Each row has this place in the supernode that is being factored. */
    int32_t *targets; /* the slots of the rows of one update */
    int32_t *waiting; /* the first of the supernodes that next update each one, or -1 */
    int32_t *next;    /* This links those lists. */
    int32_t *passed;  /* the rows of each that have had their update */
    double *update;
    double *weighted;

    double flops; /* The last factorisation took so many. */
    Context *watcher;
    double unwatched; /* flops since it last looked for a stop */
    bool is_stopped;
} Supernodes;

Status supernodes_create(Pool *pool, SupernodePattern pattern, bool avoids_blas, Supernodes *factor);

/* The supernode has neither rows nor values. */
static inline Supernode supernode_shape(const SupernodePattern *p, int64_t node) {
    return (Supernode){p->first_column[node], (int)(p->first_column[node + 1] - p->first_column[node]),
                       (int)(p->first_row[node + 1] - p->first_row[node]), NULL, NULL};
}

static inline Supernode supernode_at(const Supernodes *factor, int64_t node) {
    Supernode found = supernode_shape(&factor->pattern, node);
    found.rows = factor->pattern.rows + factor->pattern.first_row[node];
    found.values = factor->values + factor->pattern.first_value[node];
    return found;
}

Fill supernode_fill(Supernode node);

/* The number of columns that the supernodes have. */
int64_t supernodes_columns(const Supernodes *factor);

/* Sets all values to 0. */
void supernodes_clear(Supernodes *factor);

/* Where a position of the lower triangle is in `values`. The pattern must have it. */
int64_t supernodes_place(const Supernodes *factor, int64_t row, int64_t column);

/* Adds a lower triangle that is packed by columns, in these ascending rows and columns. The pattern must have
 * them all. */
void supernodes_add_triangle(Supernodes *factor, int order, const int32_t *rows, const double *packed);

/* Overwrites the matrix in `values`, for the first `count` pivots, which end with a supernode. One more
 * supernode may follow, and is left with the Schur complement. Returns the number of negative pivots, or -1
 * if one is 0 or not finite, or if the watcher sees_stop(). That may be NULL. */
int64_t supernodes_factor(Supernodes *factor, int64_t count, Context *watcher);

/* x = L^-1 x for the first `count` pivots; and x = L^-' diag(weights) x for those, where NULL is the
 * identity. */
void supernodes_forward(const Supernodes *factor, int64_t count, double *x);
void supernodes_backward(const Supernodes *factor, int64_t count, const double *weights, double *x);

#endif
