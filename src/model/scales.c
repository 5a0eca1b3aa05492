#include "model/scales.h"

#include <math.h>

/* In an ordinary row, the largest magnitude is less than this many times the geometric mean. */
static const double ORDINARY_SPREAD = 1024;

static double nearest_power_of_two(double size) {
    return size > 0 && isfinite(size) ? ldexp(1, ilogb(size * M_SQRT2)) : 1;
}

/* The Euclidean norm of each matrix, summed without overflow; `largest` gets its largest magnitude. */
static void measure_matrices(Context *context, const Problem *problem, double *largest, double *norms) {
    const int64_t count = problem->constraint_count + 1;
    const Entry *entries = problem->entries.items;
    for (int64_t i = 0; i < problem->entries.count; i++) {
        largest[entries[i].matrix] = fmax(largest[entries[i].matrix], fabs(entries[i].value));
    }
    team_reduce(context, largest, count, MPI_MAX);
    for (int64_t i = 0; i < problem->entries.count; i++) {
        /* Whole numbers add exactly, so the scales do not depend on the number of ranks. */
        const double ratio = entries[i].value / largest[entries[i].matrix];
        norms[entries[i].matrix] +=
            rint(ratio * ratio * 0x1p20) * (entries[i].row == entries[i].column ? 1 : 2);
    }
    team_reduce(context, norms, count, MPI_SUM);
    for (int64_t i = 0; i < count; i++) {
        norms[i] = largest[i] * sqrt(norms[i] * 0x1p-20);
    }
}

/* The geometric mean of each matrix's magnitudes, within a factor of two. */
static void find_means(Context *context, const Problem *problem, double *means, double *counts) {
    const int64_t count = problem->constraint_count + 1;
    for (const Entry *e = problem->entries.items; e < problem->entries.items + problem->entries.count; e++) {
        means[e->matrix] += ilogb(e->value);
        counts[e->matrix]++;
    }
    team_reduce(context, means, count, MPI_SUM);
    team_reduce(context, counts, count, MPI_SUM);
    for (int64_t i = 0; i < count; i++) {
        means[i] = counts[i] > 0 ? ldexp(1, (int)(means[i] / counts[i])) : 1;
    }
}

Status measure_scales(Pool *pool, const Problem *problem, Scales *scales) {
    const int64_t m = problem->constraint_count;
    double *largest = NEW(pool, double, m + 1);
    double *norms = NEW(pool, double, m + 1);
    double *means = NEW(pool, double, 2 * (m + 1));
    TRY(agree(pool->context));
    find_means(pool->context, problem, means, means + m + 1);
    measure_matrices(pool->context, problem, largest, norms);
    *scales = (Scales){.rows = {m, norms + 1},
                       .is_used = {m, largest + 1},
                       .typical = {m, means + 1},
                       .s = nearest_power_of_two(norms[OBJECTIVE]),
                       .largest_c = largest[OBJECTIVE]};
    double b_norm = 0;
    for (int64_t i = 0; i < m; i++) {
        scales->rows.values[i] = nearest_power_of_two(norms[i + 1]);
        scales->typical.values[i] =
            scales->rows.values[i] * fmin(1, ORDINARY_SPREAD * means[i + 1] / largest[i + 1]);
        scales->is_used.values[i] = largest[i + 1] > 0;
        scales->largest_b = fmax(scales->largest_b, fabs(problem->b[i]));
        b_norm = hypot(b_norm, problem->b[i] / scales->rows.values[i]);
    }
    scales->x = nearest_power_of_two(b_norm);
    return OK;
}
