#include "model/scales.h"

#include "base/array.h"

#include <math.h>

/* In an ordinary row, the largest magnitude is less than this many times the geometric mean. */
static const double ORDINARY_SPREAD = 1024;

static double nearest_power_of_two(double size) {
    return size > 0 && isfinite(size) ? ldexp(1, ilogb(size * M_SQRT2)) : 1;
}

/* Norms are summed without overflow, in whole numbers of these parts of the largest square. Those add
 * exactly, so the scales do not depend on the number of ranks. */
static const double PARTS_IN_A_MATRIX = 0x1p20;
static const double PARTS_IN_B = 0x1p24;

static double parts_of(double ratio, double parts) {
    return rint(ratio * ratio * parts);
}

/* Each array starts with c's number, and goes on over the set. */
typedef struct {
    double *largest;
    double *norms;
    double *exponents; /* summed */
    double *counts;
} Sizes;

static void measure_matrices(const Entries *entries, const Constraints *met, Sizes sizes) {
    double *largest = sizes.largest;
    double *norms = sizes.norms;
    const IndexSet *set = &met->set;
    for (int64_t i = 0; i < entries->count; i++) {
        double *own = &largest[1 + met->of_entry[i]];
        *own = MAX(*own, fabs(entries->items[i].value));
    }
    largest[OBJECTIVE] = comm_max(set->context, largest[OBJECTIVE]);
    index_set_combine(set, COMBINE_MAX, largest + 1);
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry *entry = &entries->items[i];
        norms[1 + met->of_entry[i]] +=
            parts_of(entry->value / largest[1 + met->of_entry[i]], PARTS_IN_A_MATRIX) *
            (entry->row == entry->column ? 1 : 2);
        sizes.exponents[1 + met->of_entry[i]] += ilogb(entry->value);
        sizes.counts[1 + met->of_entry[i]]++;
    }
    index_set_combine(set, COMBINE_SUM, sizes.exponents + 1);
    index_set_combine(set, COMBINE_SUM, sizes.counts + 1);
    norms[OBJECTIVE] = comm_sum(set->context, norms[OBJECTIVE]);
    index_set_combine(set, COMBINE_SUM, norms + 1);
    for (int64_t i = 0; i <= set->count; i++) {
        norms[i] = largest[i] * sqrt(norms[i] / PARTS_IN_A_MATRIX);
    }
}

static void measure_b(Context *context, int64_t count, const double *b, Scales *scales) {
    double largest[2] = {0, 0}; /* The first is as given, and the second once the rows are divided. */
    for (int64_t i = 0; i < count; i++) {
        largest[0] = MAX(largest[0], fabs(b[i]));
        largest[1] = MAX(largest[1], fabs(b[i] / scales->rows[i]));
    }
    comm_reduce(context, largest, 2, MPI_MAX);
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        sum += b[i] == 0 ? 0 : parts_of(b[i] / scales->rows[i] / largest[1], PARTS_IN_B);
    }
    scales->largest_b = largest[0];
    scales->x = nearest_power_of_two(largest[1] * sqrt(comm_sum(context, sum) / PARTS_IN_B));
}

/* The entries' geometric mean is the square of a's. Returns whether the row is even. */
static bool measure_rank_one(const Problem *problem, const RankOne *rank_one, Range range, Scales *scales) {
    const double *a = rank_one->product.a;
    const int64_t n = problem->blocks->order;
    double largest = 0;
    double exponents = 0;
    double count = 0;
    for (int64_t i = 0; i < n; i++) {
        largest = fmax(largest, fabs(a[i]));
        exponents += a[i] != 0 ? log2(fabs(a[i])) : 0;
        count += a[i] != 0;
    }
    const double share = fmin(1, ORDINARY_SPREAD * pow(exp2(exponents / count) / largest, 2));
    const int64_t i = rank_one->matrix - 1 - range.first;
    if (i >= 0 && i < range.count) {
        scales->rows[i] = nearest_power_of_two(fabs(rank_one->product.weight) * array_dot(n, a, a));
        scales->typical[i] = share * scales->rows[i];
    }
    return share == 1;
}

Status measure_scales_on(Pool *pool, const Problem *problem, const Constraints *met, double *rows,
                         Scales *scales) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const IndexSet *set = &met->set;
    const Sizes sizes = {NEW(&scratch, double, set->count + 1), NEW(&scratch, double, set->count + 1),
                         NEW(&scratch, double, set->count + 1), NEW(&scratch, double, set->count + 1)};
    double *typical = NEW(&scratch, double, set->count);
    *scales = (Scales){.rows = NEW(pool, double, set->range.count),
                       .is_used = NEW(pool, double, set->range.count),
                       .typical = NEW(pool, double, set->range.count)};
    TRY(agree(pool->context));
    measure_matrices(&problem->entries, met, sizes);
    scales->s = nearest_power_of_two(sizes.norms[OBJECTIVE]);
    scales->largest_c = sizes.largest[OBJECTIVE];
    bool are_even = true;
    for (int64_t i = 0; i < set->count; i++) {
        rows[i] = nearest_power_of_two(sizes.norms[i + 1]);
        if (sizes.counts[i + 1] > 0) {
            const double mean = ldexp(1, (int)(sizes.exponents[i + 1] / sizes.counts[i + 1]));
            typical[i] = rows[i] * fmin(1, ORDINARY_SPREAD * mean / sizes.largest[i + 1]);
            are_even &= typical[i] == rows[i];
        }
    }
    index_set_give(set, rows, scales->rows);
    index_set_give(set, typical, scales->typical);
    for (EACH_RANK_ONE(rank_one, problem)) {
        are_even &= measure_rank_one(problem, rank_one, set->range, scales);
    }
    scales->has_uneven_rows = !comm_all(pool->context, are_even);
    for (int64_t i = 0; i < set->range.count; i++) {
        scales->is_used[i] = scales->typical[i] > 0;
        scales->typical[i] += 1 - scales->is_used[i];
    }
    measure_b(pool->context, set->range.count, problem->b, scales);
    return OK;
}

Status measure_scales(Pool *pool, const Problem *problem, Scales *scales) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Constraints met;
    TRY(find_constraints_met(&scratch, problem, &met));
    double *rows = NEW(&scratch, double, met.set.count);
    return measure_scales_on(pool, problem, &met, rows, scales);
}
