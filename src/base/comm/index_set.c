#include "base/comm/index_set.h"

#include <math.h>
#include <string.h>

enum {
    ITEM = 8,
    WORD_BITS = 64,
};

int64_t find_number(const int32_t *numbers, int64_t count, int32_t number) {
    int64_t low = 0;
    for (int64_t high = count; low < high;) {
        const int64_t middle = low + (high - low) / 2;
        if (numbers[middle] < number) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < count && numbers[low] == number ? low : -1;
}

/* The distinct keys of this rank. */
typedef struct {
    int64_t count;
    int32_t *numbers; /* ascending */
    int *counters;    /* the rank that counts each */
    double *claims;   /* Each index of this rank's range has the best claim to count it, or infinity. */
} Met;

/* A bit for each number is far quicker than sorting. */
Status list_distinct(Pool *pool, int64_t total, int64_t key_count, int32_t *keys, int32_t **numbers,
                     int64_t *count) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    *count = 0;
    const int64_t words = total / WORD_BITS + 1;
    uint64_t *bits = NEW(&scratch, uint64_t, words);
    int32_t *before = NEW(&scratch, int32_t, words);
    TRY(pool->context->error);
    for (int64_t k = 0; k < key_count; k++) {
        if (keys[k] >= 0) {
            bits[keys[k] / WORD_BITS] |= UINT64_C(1) << keys[k] % WORD_BITS;
        }
    }
    for (int64_t word = 0; word < words; word++) {
        if (bits[word] != 0) {
            before[word] = (int32_t)*count;
            *count += __builtin_popcountll(bits[word]);
        }
    }
    *numbers = NEW(pool, int32_t, *count);
    TRY(pool->context->error);
    for (int64_t k = 0; k < key_count; k++) {
        const int32_t key = keys[k];
        if (key >= 0) {
            const uint64_t lower = bits[key / WORD_BITS] & ((UINT64_C(1) << key % WORD_BITS) - 1);
            keys[k] = before[key / WORD_BITS] + __builtin_popcountll(lower);
            (*numbers)[keys[k]] = key;
        }
    }
    return OK;
}

static Status scatter_to_ranges(Pool *pool, Range range, int64_t count, const int32_t *numbers,
                                Scatter *scatter) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    int *ranks = NEW(&scratch, int, count);
    int32_t *places = NEW(&scratch, int32_t, count);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < count; i++) {
        ranks[i] = numbers[i] / (int32_t)range.width;
        places[i] = numbers[i] % (int32_t)range.width;
    }
    return scatter_create(pool, count, ranks, places, scatter);
}

/* The order of precedence turns with the number, so that no rank counts all that is shared. */
static Status choose_counters(Pool *pool, Range range, Met *met) {
    const Context *context = pool->context;
    const int ranks = context->size;
    double *own = NEW(pool, double, met->count);
    met->claims = NEW(pool, double, range.count);
    Scatter scatter;
    TRY(scatter_to_ranges(pool, range, met->count, met->numbers, &scatter));
    for (int64_t i = 0; i < range.count; i++) {
        met->claims[i] = INFINITY;
    }
    for (int64_t i = 0; i < met->count; i++) {
        own[i] = (context->rank + ranks - met->numbers[i] % ranks) % ranks;
    }
    scatter_reduce(&scatter, COMBINE_MIN, own, met->claims);
    scatter_fetch(&scatter, met->claims, own);
    for (int64_t i = 0; i < met->count; i++) {
        met->counters[i] = ((int)own[i] + met->numbers[i]) % ranks;
    }
    return OK;
}

/* A number that no rank has met is counted where its range is. `places` gets those of the numbers met. */
static void place_counted(const Met *met, int32_t *places, IndexSet *set) {
    const Range range = set->range;
    int64_t next = set->ghosts;
    for (int64_t i = 0, unmet = 0; i <= met->count; i++) {
        for (; unmet < range.count && (i == met->count || range.first + unmet < met->numbers[i]); unmet++) {
            if (isinf(met->claims[unmet])) {
                set->numbers[next++] = (int32_t)(range.first + unmet);
            }
        }
        if (i < met->count && met->counters[i] == set->context->rank) {
            places[i] = (int32_t)next;
            set->numbers[next++] = met->numbers[i];
        }
    }
}

static Status place_members(Pool *pool, Pool *scratch, const Met *met, int32_t *places, IndexSet *set) {
    Context *context = pool->context;
    int64_t *next = NEW(scratch, int64_t, context->size + 1); /* place of a copy, by its counter */
    int *ranks = NEW(scratch, int, met->count);
    set->count = met->count;
    for (int64_t i = 0; i < set->range.count; i++) {
        set->count += isinf(met->claims[i]) != 0;
    }
    set->numbers = NEW(pool, int32_t, set->count);
    TRY(agree(context));
    for (int64_t i = 0; i < met->count; i++) {
        next[met->counters[i] + 1] += met->counters[i] != context->rank;
    }
    for (int rank = 0; rank < context->size; rank++) {
        next[rank + 1] += next[rank];
    }
    set->ghosts = next[context->size];
    for (int64_t i = 0; i < met->count; i++) {
        if (met->counters[i] != context->rank) {
            places[i] = (int32_t)next[met->counters[i]]++;
            set->numbers[places[i]] = met->numbers[i];
            ranks[places[i]] = met->counters[i];
        }
    }
    place_counted(met, places, set);
    const int32_t *counted = set->numbers + set->ghosts;
    TRY(scatter_create(pool, set->ghosts, ranks, set->numbers, &set->overlap));
    for (int64_t k = 0; k < set->overlap.served_count; k++) {
        int32_t *place = &set->overlap.places[k];
        *place = (int32_t)(set->ghosts + find_number(counted, set->count - set->ghosts, *place));
    }
    return scatter_to_ranges(pool, set->range, set->count - set->ghosts, counted, &set->home);
}

Status index_set_create(Pool *pool, int64_t total, SetExtent extent, int64_t key_count, int32_t *keys,
                        IndexSet *set) {
    Context *context = pool->context;
    *set = (IndexSet){context, range_of(context, total),
                      .is_whole = context->size == 1 || extent == SET_WHOLE ||
                                  (extent == SET_WHOLE_IF_SHORT && range_ranks(total, context->size) == 1)};
    if (set->is_whole) {
        set->count = total;
        set->numbers = NEW(pool, int32_t, total);
        for (int32_t i = 0; set->numbers && i < total; i++) {
            set->numbers[i] = i;
        }
        return agree(context);
    }
    SCOPED(pool_release) Pool scratch = {.context = context};
    Met met = {0};
    list_distinct(&scratch, total, key_count, keys, &met.numbers, &met.count);
    met.counters = NEW(&scratch, int, met.count);
    int32_t *places = NEW(&scratch, int32_t, met.count);
    TRY(choose_counters(&scratch, set->range, &met));
    TRY(place_members(pool, &scratch, &met, places, set));
    for (int64_t k = 0; k < key_count; k++) {
        keys[k] = keys[k] < 0 ? keys[k] : places[keys[k]];
    }
    return OK;
}

void index_set_combine(const IndexSet *set, Combine how, void *values) {
    if (set->is_whole) {
        const MPI_Op operations[] = {MPI_SUM, MPI_MIN, MPI_MAX, MPI_SUM, MPI_BOR};
        comm_reduce_as(set->context, values, set->count,
                       how < COMBINE_SUM_OF_BITS ? MPI_DOUBLE : MPI_UINT64_T, operations[how]);
    } else {
        scatter_reduce(&set->overlap, how, values, values);
        scatter_fetch(&set->overlap, values, values);
    }
}

void index_set_take(const IndexSet *set, const void *range, void *values) {
    if (set->is_whole) {
        range_gather(set->context, set->range, range, ITEM, values);
    } else {
        scatter_fetch(&set->home, range, (char *)values + set->ghosts * ITEM);
        scatter_fetch(&set->overlap, values, values);
    }
}

void index_set_give(const IndexSet *set, const void *values, void *range) {
    if (!set->is_whole) {
        scatter_reduce(&set->home, COMBINE_REPLACE, (const char *)values + set->ghosts * ITEM, range);
    } else if (set->range.count > 0) {
        memcpy(range, (const char *)values + set->range.first * ITEM, (size_t)set->range.count * ITEM);
    }
}
