/* Ranges and index sets against whole arrays, which every rank can compute from the seed. */
#include "base/comm/index_set.h"
#include "harness.h"

#include <math.h>

static double value_of(int64_t number, int rank) {
    return (double)((number * 37 + (int64_t)rank * 101) % 997);
}

typedef struct {
    int64_t total;
    bool *has; /* by rank, then by number */
    int32_t *keys;
    int32_t *numbers; /* that the keys were */
    int64_t key_count;
} Wanted;

static Wanted draw_keys(Context *context, Pool *pool, int64_t total, double density) {
    Wanted wanted = {total, NEW(pool, bool, total * context->size), NEW(pool, int32_t, 2 * total + 1),
                     NEW(pool, int32_t, 2 * total + 1), 0};
    for (int64_t k = 0; k < total * context->size; k++) {
        wanted.has[k] = random_between(0, 1) < density;
    }
    wanted.keys[wanted.key_count++] = -1;
    for (int64_t k = 2 * total - 1; k >= 0; k--) { /* each twice, and descending */
        if (wanted.has[context->rank * total + k % total]) {
            wanted.numbers[wanted.key_count] = wanted.keys[wanted.key_count] = (int32_t)(k % total);
            wanted.key_count++;
        }
    }
    return wanted;
}

static void check_combining(const IndexSet *set, Wanted wanted, double *values) {
    const Context *context = set->context;
    for (Combine how = COMBINE_SUM; how <= COMBINE_MAX; how += COMBINE_MAX) {
        for (int64_t i = 0; i < set->count; i++) {
            const int32_t number = set->numbers[i];
            values[i] =
                wanted.has[context->rank * wanted.total + number] ? value_of(number, context->rank) : 0;
        }
        index_set_combine(set, how, values);
        for (int64_t i = 0; i < set->count; i++) {
            double expected = 0;
            for (int rank = 0; rank < context->size; rank++) {
                const double value =
                    wanted.has[rank * wanted.total + set->numbers[i]] ? value_of(set->numbers[i], rank) : 0;
                expected = how == COMBINE_SUM ? expected + value : fmax(expected, value);
            }
            CHECK(values[i] == expected);
        }
    }
}

static void check_set(Context *context, Pool *pool, int64_t total, double density, SetExtent extent) {
    name_case("%d numbers, density %g, extent %d", (int)total, density, extent);
    const Wanted wanted = draw_keys(context, pool, total, density);
    IndexSet set;
    CHECK(index_set_create(pool, total, extent, wanted.key_count, wanted.keys, &set) == OK);
    CHECK(wanted.keys[0] == -1);
    for (int64_t k = 1; k < wanted.key_count; k++) {
        CHECK(set.numbers[wanted.keys[k]] == wanted.numbers[k]);
    }
    double *counted = NEW(pool, double, total);
    for (int64_t i = 0; i < set.count; i++) {
        counted[set.numbers[i]] += index_set_counts(&set, i);
    }
    comm_reduce(context, counted, total, MPI_SUM);
    for (int64_t number = 0; number < total; number++) {
        CHECK(counted[number] == 1);
    }
    double *values = NEW(pool, double, set.count);
    check_combining(&set, wanted, values);

    double *range = NEW(pool, double, set.range.count);
    for (int64_t i = 0; i < set.range.count; i++) {
        range[i] = value_of(set.range.first + i, 0);
    }
    index_set_take(&set, range, values);
    for (int64_t i = 0; i < set.count; i++) {
        CHECK(values[i]++ == value_of(set.numbers[i], 0));
    }
    index_set_give(&set, values, range);
    range_gather(context, set.range, range, sizeof *range, counted);
    for (int64_t number = 0; number < total; number++) {
        CHECK(counted[number] == 1 + value_of(number, 0));
    }
}

/* Rank r starts at r^2 parts in size^2 of the list. */
static void check_collecting(Context *context, Pool *pool, int64_t total) {
    const Range range = range_of(context, total);
    const int64_t parts = (int64_t)context->size * context->size;
    const int64_t first = total * context->rank * context->rank / parts;
    const int64_t count = total * (context->rank + 1) * (context->rank + 1) / parts - first;
    double *stretch = NEW(pool, double, count);
    double *own = NEW(pool, double, range.count);
    for (int64_t i = 0; i < count; i++) {
        stretch[i] = value_of(first + i, 0);
    }
    CHECK(range_collect(context, range, stretch, count, own) == OK);
    for (int64_t i = 0; i < range.count; i++) {
        CHECK(own[i] == value_of(range.first + i, 0));
    }
    Context narrow = *context;
    narrow.size = range_ranks(total, context->size);
    CHECK(range_of(&narrow, total).count == range.count && (context->rank < narrow.size || range.count == 0));
}

void run_tests(Context *context, Pool *pool) {
    const int64_t totals[] = {0, 1, 70, LEAST_RANGE + 1, 5 * LEAST_RANGE + 3};
    const double densities[] = {0, 0.3, 1};
    for (int i = 0; i < COUNT_OF(totals); i++) {
        check_collecting(context, pool, totals[i]);
        for (int k = 0; k < COUNT_OF(densities); k++) {
            check_set(context, pool, totals[i], densities[k], SET_AS_NEEDED);
        }
        check_set(context, pool, totals[i], 0.3, SET_WHOLE);
    }
}
