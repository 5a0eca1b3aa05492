/* A vector with a number for each constraint, such as y or b. It is whole on every rank, or spread over them.
 * The functions that return a number are collective for a spread one, and give each rank the same bits; the
 * others are local. A Vector is a view: copying it copies no numbers. */
#ifndef LINALG_VECTOR_H
#define LINALG_VECTOR_H

#include "base/pool.h"

typedef struct {
    int64_t length; /* This rank has so many numbers. */
    double *values;
    int64_t copies; /* the first so many numbers are counted by other ranks */
    Context *comm;  /* It is spread over these ranks, unless this is NULL. */
} Vector;

/* A view of an array that is whole on this rank. */
static inline Vector vector_of(int64_t length, const double *values) {
    return (Vector){length, (double *)values, 0, NULL};
}

/* A view of an array that is laid out as another vector is. */
static inline Vector vector_in(Vector like, double *values) {
    like.values = values;
    return like;
}

/* Zeroed. */
Vector vector_like(Pool *pool, Vector like);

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
