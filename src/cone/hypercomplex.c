#include "cone/hypercomplex.h"

#include "base/array.h"

#include <float.h>
#include <math.h>

enum {
    MOST_PARTS = 8,
    MOST_SWEEPS = 20,
};

/* A chain is its number of reflections, and then these. The reflection is x -> uxu, where u is the identity
 * but for [c, s w; s w*, -c] in rows p and q. */
typedef struct {
    double p;
    double q;
    double c;
    double s;
    double w[MOST_PARTS];
} Reflection;

/* Unit i times unit j is this sign times unit i xor j, by Cayley and Dickson's doubling. */
static const signed char SIGN[MOST_PARTS][MOST_PARTS] = {
    {1, 1, 1, 1, 1, 1, 1, 1},     {1, -1, 1, -1, 1, -1, -1, 1}, {1, -1, -1, 1, 1, 1, -1, -1},
    {1, 1, -1, -1, 1, -1, 1, -1}, {1, -1, -1, -1, -1, 1, 1, 1}, {1, 1, -1, 1, -1, -1, -1, 1},
    {1, 1, 1, -1, -1, 1, -1, -1}, {1, -1, 1, 1, -1, -1, 1, -1},
};

/* out += weight ab */
static void add_product(int parts, double weight, const double *a, const double *b, double *out) {
    for (int i = 0; i < parts; i++) {
        for (int j = 0; j < parts; j++) {
            out[i ^ j] += weight * SIGN[i][j] * a[i] * b[j];
        }
    }
}

static void conjugate(int parts, const double *a, double *out) {
    for (int i = 0; i < parts; i++) {
        out[i] = i == 0 ? a[i] : -a[i];
    }
}

static int64_t at(const Shape *shape, int row, int column) {
    return (row + (int64_t)column * shape->order) * shape->parts;
}

static void store(const Shape *shape, int row, int column, const double *number, double *a) {
    array_copy(shape->parts, number, a + at(shape, row, column));
    conjugate(shape->parts, number, a + at(shape, column, row));
}

void hypercomplex_jordan(const Shape *shape, const double *a, const double *b, double *out) {
    for (int j = 0; j < shape->order; j++) {
        for (int i = 0; i <= j; i++) {
            double sum[MOST_PARTS] = {0};
            for (int k = 0; k < shape->order; k++) {
                add_product(shape->parts, 0.5, a + at(shape, i, k), b + at(shape, k, j), sum);
                add_product(shape->parts, 0.5, b + at(shape, i, k), a + at(shape, k, j), sum);
            }
            array_zero(i == j ? shape->parts - 1 : 0, sum + 1);
            store(shape, i, j, sum, out);
        }
    }
}

static void reflect(const Shape *shape, const Reflection *u, double *a) {
    const int parts = shape->parts;
    const int p = (int)u->p;
    const int q = (int)u->q;
    double w_conjugate[MOST_PARTS];
    conjugate(parts, u->w, w_conjugate);
    for (int k = 0; k < shape->order; k++) {
        if (k != p && k != q) {
            const double *top = a + at(shape, p, k);
            const double *bottom = a + at(shape, q, k);
            double rows[2][MOST_PARTS] = {{0}};
            array_add(parts, u->c, top, rows[0]);
            array_add(parts, -u->c, bottom, rows[1]);
            add_product(parts, u->s, u->w, bottom, rows[0]);
            add_product(parts, u->s, w_conjugate, top, rows[1]);
            store(shape, p, k, rows[0], a);
            store(shape, q, k, rows[1], a);
        }
    }
    const double first = a[at(shape, p, p)];
    const double second = a[at(shape, q, q)];
    const double along = array_dot(parts, a + at(shape, p, q), u->w);
    const double exchange = u->s * (u->s * (second - first) + 2 * u->c * along);
    double corner[MOST_PARTS];
    array_combine(parts, u->s * (u->c * (first - second) + 2 * u->s * along), u->w, -1, a + at(shape, p, q),
                  corner);
    store(shape, p, q, corner, a);
    a[at(shape, p, p)] = first + exchange;
    a[at(shape, q, q)] = second - exchange;
}

int64_t chain_length(const Shape *shape) {
    const int64_t pairs = (int64_t)shape->order * (shape->order - 1) / 2;
    return 1 + MOST_SWEEPS * pairs * (int64_t)(sizeof(Reflection) / sizeof(double));
}

/* The reflection that zeroes a_pq, or false if that is negligible already. */
static bool find_reflection(const Shape *shape, const double *a, int p, int q, double floor, Reflection *u) {
    const double *corner = a + at(shape, p, q);
    const double size = sqrt(array_dot(shape->parts, corner, corner));
    const double first = a[at(shape, p, p)];
    const double second = a[at(shape, q, q)];
    if (size <= DBL_EPSILON * sqrt(fabs(first * second)) || size <= floor) {
        return false;
    }
    const double cotangent = (first - second) / (2 * size);
    const double tangent = copysign(1, cotangent) / (fabs(cotangent) + hypot(1, cotangent));
    *u = (Reflection){p, q, 1 / hypot(1, tangent), tangent / hypot(1, tangent), {0}};
    array_add(shape->parts, 1 / size, corner, u->w);
    return true;
}

void hypercomplex_eigen(const Shape *shape, double *a, double *values, double *chain) {
    Reflection *reflections = (Reflection *)(chain + 1);
    const double floor = 1e-3 * DBL_EPSILON * sqrt(array_dot(shape->length, a, a));
    int count = 0;
    bool settled = false;
    for (int sweep = 0; sweep < MOST_SWEEPS && !settled && isfinite(floor); sweep++) {
        const int before = count;
        for (int q = 1; q < shape->order; q++) {
            for (int p = 0; p < q; p++) {
                if (find_reflection(shape, a, p, q, floor, &reflections[count])) {
                    reflect(shape, &reflections[count++], a);
                }
            }
        }
        settled = count == before;
    }
    chain[0] = count;
    for (int i = 0; i < shape->order; i++) {
        values[i] = settled ? a[at(shape, i, i)] : NAN;
    }
}

void chain_apply(const Shape *shape, const double *chain, Form form, double *a) {
    const Reflection *reflections = (const Reflection *)(chain + 1);
    const int count = (int)chain[0];
    for (int k = 0; k < count; k++) {
        reflect(shape, &reflections[form == PLAIN ? count - 1 - k : k], a);
    }
}
