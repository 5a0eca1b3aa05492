#include "linalg/iterative/anderson.h"

#include "base/array.h"
#include "base/simd.h"
#include "linalg/dense/tiny.h"

#include <math.h>

enum {
    STRETCH = 512 /* numbers that stay in the cache while all the history passes */
};

/* This is a share of the squares of a difference. Where f hardly changes, it bounds the leap. */
static const double DAMPING = 1e-10;

Anderson anderson_make(Pool *pool, int64_t length) {
    return (Anderson){pool->context,
                      length,
                      .last_f = NEW(pool, double, length),
                      .last_plain = NEW(pool, double, length),
                      .of_f = NEW(pool, float, (ANDERSON_MEMORY * length)),
                      .of_plain = NEW(pool, float, (ANDERSON_MEMORY * length))};
}

void anderson_skip(Anderson *anderson) {
    anderson->has_last = false;
}

void anderson_forget(Anderson *anderson) {
    anderson->has_last = false;
    anderson->count = 0;
}

void anderson_retreat(Anderson *anderson, double *v) {
    array_copy(anderson->length, anderson->last_plain, v);
    anderson_forget(anderson);
}

typedef struct {
    double with_f[ANDERSON_MEMORY];
    double with_newest[ANDERSON_MEMORY];
    double square;
} Sums;

/* Takes the plain step, and sums this rank's products with the history. */
FOR_EACH_CPU static void record(const Anderson *anderson, const double *f, double *v, Sums *sums) {
    float *new_f = anderson->of_f + anderson->newest * anderson->length;
    float *new_plain = anderson->of_plain + anderson->newest * anderson->length;
    for (int64_t first = 0; first < anderson->length; first += STRETCH) {
        const int64_t end = MIN(first + STRETCH, anderson->length);
        if (anderson->has_last) {
            double square = 0;
#pragma omp simd reduction(+ : square)
            for (int64_t i = first; i < end; i++) {
                const double change = v[i] + f[i] - anderson->last_plain[i];
                new_f[i] = (float)(f[i] - anderson->last_f[i]);
                new_plain[i] = (float)change;
                square += change * change;
            }
            sums->square += square;
        }
#pragma omp simd
        for (int64_t i = first; i < end; i++) {
            anderson->last_plain[i] = v[i] += f[i];
            anderson->last_f[i] = f[i];
        }
        for (int k = 0; k < anderson->count; k++) {
            const float *old = anderson->of_f + k * anderson->length;
            double with_f = 0;
            double with_newest = 0;
#pragma omp simd reduction(+ : with_f, with_newest)
            for (int64_t i = first; i < end; i++) {
                with_f += old[i] * f[i];
                with_newest += (double)old[i] * new_f[i];
            }
            sums->with_f[k] += with_f;
            sums->with_newest[k] += with_newest;
        }
    }
}

/* The least-squares weights replace the products with f. False if there are none. */
static bool find_weights(const Anderson *anderson, double *weights) {
    const int n = anderson->count;
    double l[ANDERSON_MEMORY * ANDERSON_MEMORY];
    for (int j = 0; j < n; j++) {
        array_copy(n, anderson->products[j], l + j * (int64_t)n);
        l[j + j * n] += DAMPING * (anderson->products[j][j] + anderson->squares[j]);
    }
    if (!tiny_cholesky(n, l)) {
        return false;
    }
    for (int64_t j = 0; j < n; j++) {
        weights[j] /= l[j + j * n];
        array_add(n - j - 1, -weights[j], l + j + 1 + j * n, weights + j + 1);
    }
    for (int64_t j = n - 1; j >= 0; j--) {
        weights[j] = (weights[j] - array_dot(n - j - 1, l + j + 1 + j * n, weights + j + 1)) / l[j + j * n];
    }
    return isfinite(array_sum(n, weights));
}

FOR_EACH_CPU static void extrapolate(const Anderson *anderson, const double *weights, double *v) {
    for (int64_t first = 0; first < anderson->length; first += STRETCH) {
        const int64_t end = MIN(first + STRETCH, anderson->length);
        for (int k = 0; k < anderson->count; k++) {
            const float *old = anderson->of_plain + k * anderson->length;
            const double weight = weights[k];
#pragma omp simd
            for (int64_t i = first; i < end; i++) {
                v[i] -= weight * old[i];
            }
        }
    }
}

void anderson_step(Anderson *anderson, const double *f, double *v) {
    if (anderson->has_last) {
        anderson->newest =
            anderson->count < ANDERSON_MEMORY ? anderson->count++ : (anderson->newest + 1) % ANDERSON_MEMORY;
    }
    Sums sums = {0};
    record(anderson, f, v, &sums);
    comm_reduce(anderson->context, sums.with_f, sizeof sums / sizeof(double), MPI_SUM);
    for (int k = 0; anderson->has_last && k < anderson->count; k++) {
        anderson->products[k][anderson->newest] = anderson->products[anderson->newest][k] =
            sums.with_newest[k];
        anderson->squares[anderson->newest] = sums.square;
    }
    anderson->has_last = true;
    if (anderson->count > 0 && find_weights(anderson, sums.with_f)) {
        extrapolate(anderson, sums.with_f, v);
    } else {
        anderson->count = 0;
    }
}
