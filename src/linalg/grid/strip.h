/* Products of square matrices with a few columns q1 of a basis q. On a grid the square ones stay where they
 * are, and each result is summed where the next product needs it. Through panels they would travel whole, and
 * only the members with those columns would work. Collective over the grid. */
#ifndef LINALG_GRID_STRIP_H
#define LINALG_GRID_STRIP_H

#include "linalg/grid/shape.h"

/* It lasts until another product, transpose or factor of its shape. */
typedef struct {
    const Shape *shape;
    int width;
    const double *adjoint; /* This is q1', in this member's columns. */
    int adjoint_stride;
    double *tall;
    double *turned; /* It has a row for each of this member's columns. */
} Strip;

/* Takes the columns from `first` on, up to `end` if there is room, out of q'. The two arrays of workspace
 * hold a matrix each. */
Strip strip_take(const Shape *shape, const double *q_adjoint, int first, int end, double *work,
                 double *more_work);

/* turned = q' a q1 */
void strip_turn(Strip strip, const double *q, const double *a);

/* c = keep c + q turned q1', where keep is 0 or 1. */
void strip_turn_back(Strip strip, const double *q, int keep, double *c);

#endif
