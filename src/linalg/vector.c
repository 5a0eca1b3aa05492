#include "linalg/vector.h"

#include "base/array.h"

#include <math.h>

Vector vector_like(Pool *pool, Vector like) {
    return vector_in(like, NEW(pool, double, like.length));
}

static double summed(Vector x, double own) {
    return x.comm ? comm_sum(x.comm, own) : own;
}

void vector_fill(double value, Vector x) {
    for (int64_t i = 0; i < x.length; i++) {
        x.values[i] = value;
    }
}

void vector_copy(Vector x, Vector out) {
    array_copy(out.length, x.values, out.values);
}

void vector_scale(double a, Vector x) {
    array_scale(x.length, a, x.values);
}

void vector_add(double a, Vector x, Vector y) {
    array_add(y.length, a, x.values, y.values);
}

void vector_combine(double a, Vector x, double b, Vector y, Vector out) {
    array_combine(out.length, a, x.values, b, y.values, out.values);
}

void vector_multiply(Vector x, Vector y, Vector out) {
    for (int64_t i = 0; i < out.length; i++) {
        out.values[i] = x.values[i] * y.values[i];
    }
}

void vector_divide(Vector x, Vector y, Vector out) {
    for (int64_t i = 0; i < out.length; i++) {
        out.values[i] = x.values[i] / y.values[i];
    }
}

double vector_dot(Vector x, Vector y) {
    return summed(x, array_dot(x.length - x.copies, x.values + x.copies, y.values + x.copies));
}

double vector_norm(Vector x) {
    return sqrt(vector_dot(x, x));
}

double vector_weighted_dot(Vector weights, Vector x, Vector y) {
    double sum = 0;
    for (int64_t i = x.copies; i < x.length; i++) {
        sum += (weights.values[i] * x.values[i]) * (weights.values[i] * y.values[i]);
    }
    return summed(x, sum);
}

double vector_weighted_norm(Vector weights, Vector x) {
    return sqrt(vector_weighted_dot(weights, x, x));
}

double vector_absolute_dot(Vector x, Vector y) {
    double sum = 0;
    for (int64_t i = x.copies; i < x.length; i++) {
        sum += fabs(x.values[i] * y.values[i]);
    }
    return summed(x, sum);
}
