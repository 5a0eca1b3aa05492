/* Triangular solves on a grid of one row, after Li and Coleman. One short message goes round the ranks, and
 * each does the bulk of its work after passing it on. ScaLAPACK makes several calls on every rank for each
 * tile. */
#ifndef LINALG_GRID_RING_H
#define LINALG_GRID_RING_H

#include "linalg/grid/shape.h"

typedef enum {
    RING_FLOAT,
    RING_DOUBLE,
    RING_COMPLEX,
} RingNumber;

/* A lower triangular matrix. */
typedef struct {
    const Layout *layout;
    RingNumber number;
    const void *entries;
} Ring;

/* Local. */
static inline bool ring_suits(const Layout *layout) {
    return layout->down.places == 1 && layout->across.places > 1;
}

/* The next two are collective over the grid. Their vectors are whole on every member, and have the matrix's
 * kind of number. */

/* x = (l l')^-1 x. `work` holds a vector. */
void ring_solve(Ring ring, void *x, void *work);

/* y = l^-1 d l^-' x, for a Hermitian d in the same layout. Spoils x. */
void ring_apply_relative(Ring ring, const void *d, void *x, void *y);

#endif
