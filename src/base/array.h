/* Plain arrays of doubles. Every function is local, and gives the same bits on every CPU, so ranks that
 * repeat a computation on the same data take the same branch. */
#ifndef BASE_ARRAY_H
#define BASE_ARRAY_H

#include <stdint.h>

void array_zero(int64_t count, double *x);
void array_copy(int64_t count, const double *x, double *out);
void array_scale(int64_t count, double a, double *x);

/* y += a x */
void array_add(int64_t count, double a, const double *x, double *y);

/* out = a x + b y; out may be x or y */
void array_combine(int64_t count, double a, const double *x, double b, const double *y, double *out);

double array_dot(int64_t count, const double *x, const double *y);

/* The sum is as accurate as if it had twice the precision. */
double array_exact_dot(int64_t count, const double *x, const double *y);

/* |a x - y|^2 */
double array_squared_distance(int64_t count, double a, const double *x, const double *y);

double array_sum(int64_t count, const double *x);

/* Infinity if there are no values. */
double array_min(int64_t count, const double *x);

typedef struct {
    double weight;
    int64_t index;
} Ranked;

/* Ties keep the order of their indices. */
void sort_heaviest_first(int64_t count, Ranked *items);

#endif
