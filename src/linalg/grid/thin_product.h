/* The product of a square matrix on a grid with a few columns of another. The square one stays where it is.
 * Through panels it would travel whole, and only the members with those columns would work. */
#ifndef LINALG_GRID_THIN_PRODUCT_H
#define LINALG_GRID_THIN_PRODUCT_H

#include "linalg/grid/shape.h"

/* Local. The columns travel twice, which must be no more than the square's once. */
static inline bool is_thin(const Shape *shape, int width) {
    return 2 * (int64_t)width <= shape->order;
}

/* Collective over the grid. Sets the first `width` columns of c to those of a b. */
void thin_product(const Shape *shape, const double *a, const double *b, int width, double *c);

#endif
