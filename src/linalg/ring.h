/* Triangular solves on a grid of one row, after Li and Coleman. One short message goes round the ranks, and
 * each does the bulk of its work after passing it on. ScaLAPACK makes several calls on every rank for each
 * tile. */
#ifndef LINALG_RING_H
#define LINALG_RING_H

#include "linalg/shape.h"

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

/* Collective over the grid. Solves for an x that is whole on every member, and `work` is as long. Both have
 * the matrix's kind of number. */
void ring_solve(Ring ring, Form form, void *x, void *work);

#endif
