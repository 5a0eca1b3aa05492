/* Products on a grid. Each member fetches the wide panels that its own entries depend on in one exchange,
 * whereas PBLAS takes two broadcasts for every 32 columns. Collective over the grid unless marked local. */
#ifndef LINALG_GRID_PANELS_H
#define LINALG_GRID_PANELS_H

#include "linalg/grid/shape.h"

/* Local. The doubles that these, and the transposes, use of the shape's `panels`. */
int64_t panels_work_length(const Shape *shape);

typedef enum {
    BOTH_TRIANGLES,
    LOWER_TRIANGLE, /* the rest is left undefined */
} Extent;

/* c = a b, each factor in the given form. */
void panels_multiply(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                     Extent extent, double *c);

/* This does what matrix_multiply_part() does. */
void panels_multiply_part(const Shape *shape, const double *a, const double *b, int inner, double *c);

#endif
