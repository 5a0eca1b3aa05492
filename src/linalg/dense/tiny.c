#include "linalg/dense/tiny.h"

#include "base/simd.h"

#include <float.h>
#include <math.h>
#include <stddef.h>

enum {
    SWEEPS_PER_EIGENVALUE = 40
};

FOR_EACH_CPU static bool cloned_tiny_cholesky(int order, double *a) {
    const ptrdiff_t n = order;
    for (ptrdiff_t j = 0; j < n; j++) {
        double *column = a + j * n;
        if (!(column[j] > 0 && column[j] < INFINITY)) {
            return false;
        }
        const double inverse = 1 / sqrt(column[j]);
        for (ptrdiff_t i = 0; i < n; i++) {
            column[i] = i < j ? 0 : column[i] * inverse;
        }
        for (ptrdiff_t k = j + 1; k < n; k++) {
            const double factor = column[k];
            for (ptrdiff_t i = k; i < n; i++) {
                a[i + k * n] -= factor * column[i];
            }
        }
    }
    return true;
}

bool tiny_cholesky(int order, double *a) {
    return cloned_tiny_cholesky(order, a);
}

FOR_EACH_CPU static void cloned_tiny_invert_triangular(int order, const double *l, double *out) {
    const ptrdiff_t n = order;
    double inverses[TINY_ORDER];
    for (ptrdiff_t k = 0; k < n; k++) {
        inverses[k] = 1 / l[k + k * n];
    }
    for (ptrdiff_t j = 0; j < n; j++) {
        double *column = out + j * n;
        for (ptrdiff_t i = 0; i < n; i++) {
            column[i] = i == j;
        }
        for (ptrdiff_t k = j; k < n; k++) {
            const double solved = column[k] * inverses[k];
            column[k] = solved;
            for (ptrdiff_t i = k + 1; i < n; i++) {
                column[i] -= solved * l[i + k * n];
            }
        }
    }
}

void tiny_invert_triangular(int order, const double *l, double *out) {
    cloned_tiny_invert_triangular(order, l, out);
}

/* One implicit QR sweep with Wilkinson's shift over rows low..high. */
INLINED void sweep(int low, int high, double *d, double *e, double *vectors, ptrdiff_t height) {
    const double half_gap = (d[high - 1] - d[high]) / 2;
    const double last = e[high - 1] * e[high - 1];
    const double shift = d[high] - last / (half_gap + copysign(sqrt(half_gap * half_gap + last), half_gap));
    double x = d[low] - shift;
    double bulge = e[low];
    for (int k = low; k < high; k++) {
        const double radius = sqrt(x * x + bulge * bulge);
        const double c = radius > 0 ? x / radius : 1;
        const double s = radius > 0 ? bulge / radius : 0;
        if (k > low) {
            e[k - 1] = radius;
        }
        const double t = s * (d[k + 1] - d[k]) + 2 * c * e[k];
        d[k] += s * t;
        d[k + 1] -= s * t;
        x = e[k] = c * t - e[k];
        if (k + 1 < high) {
            bulge = s * e[k + 1];
            e[k + 1] *= c;
        }
        for (ptrdiff_t i = k * height; i < (k + 1) * height; i++) {
            const double left = vectors[i];
            vectors[i] = c * left + s * vectors[i + height];
            vectors[i + height] = c * vectors[i + height] - s * left;
        }
    }
}

FOR_EACH_CPU static bool cloned_tridiagonal_eigen(int order, double *diagonal, double *off, double *vectors,
                                                  int height) {
    int sweeps_left = SWEEPS_PER_EIGENVALUE * order;
    for (int high = order - 1; high > 0;) {
        int low = high;
        while (low > 0 && !(fabs(off[low - 1]) <=
                            DBL_EPSILON * (fabs(diagonal[low - 1]) + fabs(diagonal[low])) + 1e-150)) {
            low--;
        }
        if (low == high) {
            high--;
        } else if (sweeps_left-- > 0) {
            sweep(low, high, diagonal, off, vectors, height);
        } else {
            return false;
        }
    }
    return true;
}

bool tridiagonal_eigen(int order, double *diagonal, double *off, double *vectors, int height) {
    return cloned_tridiagonal_eigen(order, diagonal, off, vectors, height);
}

/* Applies I - u u' on both sides of the trailing matrix from row `first` on. */
INLINED void reflect_both_sides(ptrdiff_t n, ptrdiff_t first, const double *u, double *a) {
    double p[TINY_ORDER] = {0};
    for (ptrdiff_t j = first; j < n; j++) {
        for (ptrdiff_t i = first; i < n; i++) {
            p[i] += a[i + j * n] * u[j];
        }
    }
    double half = 0;
    for (ptrdiff_t i = first; i < n; i++) {
        half += p[i] * u[i] / 2;
    }
    for (ptrdiff_t i = first; i < n; i++) {
        p[i] -= half * u[i];
    }
    for (ptrdiff_t j = first; j < n; j++) {
        for (ptrdiff_t i = first; i < n; i++) {
            a[i + j * n] -= u[i] * p[j] + p[i] * u[j];
        }
    }
}

INLINED void reflect_columns(ptrdiff_t n, ptrdiff_t first, const double *u, double *q) {
    double p[TINY_ORDER] = {0};
    for (ptrdiff_t j = first; j < n; j++) {
        for (ptrdiff_t i = 0; i < n; i++) {
            p[i] += q[i + j * n] * u[j];
        }
    }
    for (ptrdiff_t j = first; j < n; j++) {
        for (ptrdiff_t i = 0; i < n; i++) {
            q[i + j * n] -= p[i] * u[j];
        }
    }
}

FOR_EACH_CPU static bool cloned_tiny_eigen(int order, double *a, double *values, double *vectors) {
    const ptrdiff_t n = order;
    double off[TINY_ORDER] = {0};
    for (ptrdiff_t j = 0; vectors && j < n; j++) {
        for (ptrdiff_t i = 0; i < n; i++) {
            vectors[i + j * n] = i == j;
        }
    }
    for (ptrdiff_t k = 0; k + 1 < n; k++) { /* Householder's reduction to tridiagonal form */
        double *u = a + k * n;
        double tail = 0;
        for (ptrdiff_t i = k + 2; i < n; i++) {
            tail += u[i] * u[i];
        }
        off[k] = u[k + 1];
        if (tail > 1e-290) {
            off[k] = -copysign(sqrt(tail + u[k + 1] * u[k + 1]), u[k + 1]);
            u[k + 1] -= off[k];
            const double scale = 1 / sqrt(-off[k] * u[k + 1]);
            for (ptrdiff_t i = k + 1; i < n; i++) {
                u[i] *= scale;
            }
            reflect_both_sides(n, k + 1, u, a);
            if (vectors) {
                reflect_columns(n, k + 1, u, vectors);
            }
        }
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        values[i] = a[i + i * n];
    }
    return tridiagonal_eigen(order, values, off, vectors, vectors ? order : 0);
}

bool tiny_eigen(int order, double *a, double *values, double *vectors) {
    return cloned_tiny_eigen(order, a, values, vectors);
}
