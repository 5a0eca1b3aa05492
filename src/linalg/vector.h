/* A vector with a number for each constraint, such as y or b. It is whole on every rank, so every function is
 * local, and gives each rank the same bits. A Vector is a view: copying it copies no numbers. */
#ifndef LINALG_VECTOR_H
#define LINALG_VECTOR_H

#include "base/pool.h"

typedef struct {
    int64_t length;
    double *values;
} Vector;

/* Zeroed. */
Vector vector_make(Pool *pool, int64_t length);

/* A view of `length` numbers, from number `first` on. */
Vector vector_part(Vector x, int64_t first, int64_t length);

void vector_fill(double value, Vector x);
void vector_copy(Vector x, Vector out);
void vector_scale(double a, Vector x);

/* y += a x */
void vector_add(double a, Vector x, Vector y);

/* out = a x + b y. Here and below, out may be an input. */
void vector_combine(double a, Vector x, double b, Vector y, Vector out);

/* Number by number, out = x y and out = x / y. */
void vector_multiply(Vector x, Vector y, Vector out);
void vector_divide(Vector x, Vector y, Vector out);

double vector_dot(Vector x, Vector y);
double vector_norm(Vector x);

/* The same after multiplying each number by its weight. */
double vector_weighted_dot(Vector weights, Vector x, Vector y);
double vector_weighted_norm(Vector weights, Vector x);

/* The sum of the magnitudes of the terms of the dot product. */
double vector_absolute_dot(Vector x, Vector y);

#endif
