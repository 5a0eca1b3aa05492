#include "base/array.h"

#include "base/simd.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void array_zero(int64_t count, double *x) {
    if (count > 0) {
        memset(x, 0, (size_t)count * sizeof *x);
    }
}

void array_copy(int64_t count, const double *x, double *out) {
    if (count > 0 && x != out) {
        memcpy(out, x, (size_t)count * sizeof *x);
    }
}

FOR_EACH_CPU static void cloned_array_scale(int64_t count, double a, double *x) {
    for (int64_t i = 0; i < count; i++) {
        x[i] *= a;
    }
}

void array_scale(int64_t count, double a, double *x) {
    cloned_array_scale(count, a, x);
}

FOR_EACH_CPU static void cloned_array_add(int64_t count, double a, const double *x, double *y) {
    for (int64_t i = 0; i < count; i++) {
        y[i] += a * x[i];
    }
}

void array_add(int64_t count, double a, const double *x, double *y) {
    cloned_array_add(count, a, x, y);
}

FOR_EACH_CPU static void cloned_array_combine(int64_t count, double a, const double *x, double b,
                                              const double *y, double *out) {
    for (int64_t i = 0; i < count; i++) {
        out[i] = a * x[i] + b * y[i];
    }
}

void array_combine(int64_t count, double a, const double *x, double b, const double *y, double *out) {
    cloned_array_combine(count, a, x, b, y, out);
}

FOR_EACH_CPU static double cloned_array_dot(int64_t count, const double *x, const double *y) {
    Lanes sums = {0};
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        row_add_product(LANES, x + i, y + i, sums);
    }
    double sum = SUM_OF_LANES(sums);
    for (; i < count; i++) {
        sum += x[i] * y[i];
    }
    return sum;
}

double array_dot(int64_t count, const double *x, const double *y) {
    return cloned_array_dot(count, x, y);
}

/* Ogita, Rump and Oishi, "Accurate Sum and Dot Product". */
double array_exact_dot(int64_t count, const double *x, const double *y) {
    double sum = 0;
    double lost = 0;
    for (int64_t i = 0; i < count; i++) {
        const double product = x[i] * y[i];
        const double next = sum + product;
        const double added = next - sum;
        lost += fma(x[i], y[i], -product) + ((sum - (next - added)) + (product - added));
        sum = next;
    }
    return sum + lost;
}

FOR_EACH_CPU static double cloned_array_squared_distance(int64_t count, double a, const double *x,
                                                         const double *y) {
    Lanes sums = {0};
    int64_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        Lanes difference;
        row_set(LANES, a, x + i, difference);
        row_add(LANES, -1, y + i, difference);
        row_add_product(LANES, difference, difference, sums);
    }
    double sum = SUM_OF_LANES(sums);
    for (; i < count; i++) {
        sum += (a * x[i] - y[i]) * (a * x[i] - y[i]);
    }
    return sum;
}

double array_squared_distance(int64_t count, double a, const double *x, const double *y) {
    return cloned_array_squared_distance(count, a, x, y);
}

double array_sum(int64_t count, const double *x) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        sum += x[i];
    }
    return sum;
}

double array_min(int64_t count, const double *x) {
    double least = INFINITY;
    for (int64_t i = 0; i < count; i++) {
        least = x[i] < least ? x[i] : least;
    }
    return least;
}

static int heavier_first(const void *a, const void *b) {
    const Ranked *first = a;
    const Ranked *second = b;
    if (first->weight != second->weight) {
        return first->weight > second->weight ? -1 : 1;
    }
    return first->index < second->index ? -1 : 1;
}

void sort_heaviest_first(int64_t count, Ranked *items) {
    qsort(items, (size_t)count, sizeof *items, heavier_first);
}
