/* Triangular solves on a grid of one row, after Li and Coleman. One short message goes round the ranks, and
 * each does the bulk of its work after passing it on. ScaLAPACK makes several calls on every rank for each
 * tile. */
#ifndef LINALG_RING_H
#define LINALG_RING_H

#include "linalg/shape.h"

/* Collective over the grid. As matrix_solve_triangular(). */
void ring_solve(const Shape *shape, Form form, const double *l, double *x, double *work);

#endif
