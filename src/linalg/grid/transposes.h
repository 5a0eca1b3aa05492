/* Transposes on a grid, a panel at a time. Collective over the grid. */
#ifndef LINALG_GRID_TRANSPOSES_H
#define LINALG_GRID_TRANSPOSES_H

#include "linalg/grid/shape.h"

/* These do what matrix_adjoint() and matrix_add_hermitian_part() do. */
void grid_adjoint(const Shape *shape, const double *a, double *out);
void grid_add_hermitian_part(const Shape *shape, double weight, const double *a, double keep, double *out);

#endif
