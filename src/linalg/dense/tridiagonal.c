/* LAPACK's blocked reduction suits a matrix in main memory. Once the rest fits in the cache, it is quicker to
 * apply each reflector at once, in the same pass that multiplies by the next. */
#include "linalg/dense/tridiagonal.h"

#include "base/array.h"
#include "base/context.h"
#include "base/simd.h"
#include "linalg/fortran.h"

#include <stddef.h>
#include <string.h>

enum {
    CACHED_ORDER = 560,
    BLOCK = 32,
};

/* One pass: A -= v w' + w v', then y += A u. The vectors are zero in the rows that are done. */
typedef struct {
    double *v;
    double *w;
    double *u;
    double *y;
} Pass;

static ptrdiff_t in_whole_lanes(ptrdiff_t count) {
    return (count + LANES - 1) / LANES * LANES;
}

/* The packed matrix has strips of LANES columns, each from its square on the diagonal down to the height, so
 * that every load is aligned. The result is indexed by the row. */
INLINED double *packed_column(double *packed, ptrdiff_t height, ptrdiff_t j) {
    const ptrdiff_t top = j / LANES * LANES;
    return packed + top * height - top * (top - LANES) / 2 + (j - top) * (height - top) - top;
}

/* Four columns from `j` on. Leaves their products with u in `dots`. */
INLINED void pass_over_columns(double *packed, ptrdiff_t height, ptrdiff_t j, Pass pass, double *dots) {
    const ptrdiff_t top = j / LANES * LANES;
    const ptrdiff_t stride = height - top;
    const double v[] = {pass.v[j], pass.v[j + 1], pass.v[j + 2], pass.v[j + 3]};
    const double w[] = {pass.w[j], pass.w[j + 1], pass.w[j + 2], pass.w[j + 3]};
    const double u[] = {pass.u[j], pass.u[j + 1], pass.u[j + 2], pass.u[j + 3]};
    double *a = packed_column(packed, height, j);
    double dot0 = 0;
    double dot1 = 0;
    double dot2 = 0;
    double dot3 = 0;
#pragma omp simd reduction(+ : dot0, dot1, dot2, dot3)
    for (ptrdiff_t i = top; i < height; i++) {
        const double a0 = a[i] - pass.v[i] * w[0] - pass.w[i] * v[0];
        const double a1 = a[i + stride] - pass.v[i] * w[1] - pass.w[i] * v[1];
        const double a2 = a[i + 2 * stride] - pass.v[i] * w[2] - pass.w[i] * v[2];
        const double a3 = a[i + 3 * stride] - pass.v[i] * w[3] - pass.w[i] * v[3];
        dot0 += a0 * pass.u[i];
        dot1 += a1 * pass.u[i];
        dot2 += a2 * pass.u[i];
        dot3 += a3 * pass.u[i];
        pass.y[i] = pass.y[i] + a0 * u[0] + a1 * u[1] + a2 * u[2] + a3 * u[3];
        a[i] = a0;
        a[i + stride] = a1;
        a[i + 2 * stride] = a2;
        a[i + 3 * stride] = a3;
    }
    dots[0] += dot0;
    dots[1] += dot1;
    dots[2] += dot2;
    dots[3] += dot3;
}

/* Passes go to and fro, so that each starts with what the last one left in the cache. */
FOR_EACH_CPU static void pass_over_rest(double *packed, ptrdiff_t height, ptrdiff_t first, Pass pass) {
    const ptrdiff_t strips = height / LANES - first / LANES;
    for (ptrdiff_t strip = 0; strip < strips; strip++) {
        const ptrdiff_t top = (first / LANES + (first % 2 == 0 ? strip : strips - 1 - strip)) * LANES;
        double sums[LANES]; /* these replace y in the square, which is stored in full */
        memcpy(sums, pass.y + top, sizeof sums);
        pass_over_columns(packed, height, top, pass, sums);
        pass_over_columns(packed, height, top + 4, pass, sums + 4);
        memcpy(pass.y + top, sums, sizeof sums);
    }
}

static void reduce_in_cache(int n, double *a, ptrdiff_t stride, Tridiagonal out, double *work) {
    const int one = 1;
    const ptrdiff_t height = in_whole_lanes(n);
    work += LANES - (uintptr_t)work / sizeof *work % LANES;
    Pass pass = {work, work + height, work + 2 * height, work + 3 * height};
    double *packed = work + 4 * height;
    array_zero(4 * height + height * (height + LANES) / 2, work);
    for (ptrdiff_t j = 0; j < n; j++) {
        double *column = packed_column(packed, height, j);
        for (ptrdiff_t i = j / LANES * LANES; i < j; i++) {
            column[i] = a[j + i * stride];
        }
        array_copy(n - j, a + j + j * stride, column + j);
    }
    for (int k = 0; k < n; k++) {
        const int rest = n - k - 1;
        double *column = a + k + k * stride;
        array_combine(rest + 1, 1, packed_column(packed, height, k) + k, -pass.w[k], pass.v + k, column);
        array_add(rest + 1, -pass.v[k], pass.w + k, column);
        out.diagonal[k] = column[0];
        if (rest > 0) {
            double *u = pass.u + k + 1;
            double *y = pass.y + k + 1;
            dlarfg_(&rest, column + 1, column + MIN(2, rest), &one, &out.factors[k]);
            out.off[k] = column[1];
            array_zero(2 * height, pass.u);
            array_copy(rest, column + 1, u);
            u[0] = 1;
            const double tau = out.factors[k];
            if (tau != 0 || (k > 0 && out.factors[k - 1] != 0)) { /* a first iterate needs no reflector */
                pass_over_rest(packed, height, k + 1, pass);
            }
            array_zero(k + 1, pass.y);
            array_combine(rest, tau, y, -tau * (tau * array_dot(rest, y, u)) / 2, u, y);
            pass = (Pass){pass.u, pass.y, pass.v, pass.w};
        }
    }
}

int64_t tridiagonal_work_length(int order) {
    const int64_t height = in_whole_lanes(MIN(order, CACHED_ORDER));
    return MAX((int64_t)order * BLOCK, LANES + 4 * height + height * (height + LANES) / 2);
}

void reduce_to_tridiagonal(int order, double *a, Tridiagonal out, double *work) {
    const int block = BLOCK;
    const double one = 1;
    const double minus_one = -1;
    const ptrdiff_t n = order;
    int first = 0;
    for (; order - first > CACHED_ORDER; first += BLOCK) {
        const int left = order - first;
        const int rest = left - BLOCK;
        double *corner = a + first * (n + 1);
        dlatrd_("L", &left, &block, corner, &order, out.off + first, out.factors + first, work, &order, 1);
        dsyr2k_("L", "N", &rest, &block, &minus_one, corner + BLOCK, &order, work + BLOCK, &order, &one,
                corner + BLOCK * (n + 1), &order, 1, 1);
        for (ptrdiff_t k = first; k < first + BLOCK; k++) {
            out.diagonal[k] = a[k + k * n];
            a[k + 1 + k * n] = out.off[k];
        }
    }
    reduce_in_cache(order - first, a + first * (n + 1), n,
                    (Tridiagonal){out.diagonal + first, out.off + first, out.factors + first}, work);
}
