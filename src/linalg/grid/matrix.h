/* Square real or complex matrices, on one rank or on a grid, behind one interface. For a matrix on a grid
 * every function is collective over that grid unless marked local, and vectors are whole on every member.
 * A prime (') is the conjugate transpose. Hermitian matrices are stored in full. */
#ifndef LINALG_GRID_MATRIX_H
#define LINALG_GRID_MATRIX_H

#include "linalg/grid/substitution.h"

/* Local. */
Shape shape_make(const Grid *grid, int order, int parts, int tile, double *flops);

/* Local. The doubles that `panels` must have room for. */
int64_t shape_panels_length(const Shape *shape);

/* Local. Where the number at (row, column) starts in the local array, or -1 if another rank has it. */
int64_t shape_offset(const Shape *shape, int row, int column);

/* Local. Counts this rank's share of `factor` n^3 real operations, or four times that if complex. */
void shape_count_cubes(const Shape *shape, double factor);

/* Combines values over the grid, in place. */
void shape_reduce(const Shape *shape, double *values, int count, MPI_Op operation);

/* Local. a = diag(values), or the identity if values is NULL. */
void matrix_diagonal(const Shape *shape, const double *values, double *a);

/* Local. Multiplies column j by weights[j]. */
void matrix_scale_columns(const Shape *shape, const double *weights, double *a);

/* Local. Gives each double of a local column the value for its row. */
void matrix_spread_over_rows(const Shape *shape, const double *values, double *out);

/* c = a b, each factor in the given form. */
void matrix_multiply(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                     double *c);

/* c = a b, from only the first `inner` columns of a, which are at least one. */
void matrix_multiply_part(const Shape *shape, const double *a, const double *b, int inner, double *c);

/* out = a', where `out` is not `a`. */
void matrix_adjoint(const Shape *shape, const double *a, double *out);

/* matrix_multiply() for a product known to be Hermitian, at about half the cost. `work` holds a matrix, and
 * may be one of the factors. */
void matrix_multiply_hermitian(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                               double *c, double *work);

/* out = g' a g for Hermitian a, which may be `out`. It is cheap if a has few rows that are not zero. `work`
 * holds a matrix. */
void matrix_congruence(const Shape *shape, const double *g, const double *a, double *out, double *work);

/* out = keep out + weight (a + a') / 2, where `out` is not `a`, and is not read if keep is 0. */
void matrix_add_hermitian_part(const Shape *shape, double weight, const double *a, double keep, double *out);

/* Replaces a by its lower Cholesky factor, with zeros above. False if a is not positive definite. */
bool matrix_cholesky(const Shape *shape, double *a);

/* out = (l l')^-1. `work` holds a matrix. */
void matrix_invert_factored(const Shape *shape, const double *l, double *out, double *work);

/* a = l^-1 a l^-' */
void matrix_divide_both_sides(const Shape *shape, const double *l, double *a);

/* y = a x for Hermitian a. `work` holds two vectors. */
void matrix_apply(const Shape *shape, const double *a, const double *x, double *y, double *work);

/* Prepares for solves with l. That lasts until the next product, transpose or factor of this shape. */
Substitution matrix_substitution(const Shape *shape, const double *l);

/* y = l^-1 d l^-' x for Hermitian d. `work` holds three vectors. */
void matrix_apply_relative(const Shape *shape, Substitution l, const double *d, const double *x, double *y,
                           double *work);

#endif
