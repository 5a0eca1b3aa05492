#include "model/entries.h"

#include "base/comm/route.h"
#include "base/pool.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

Status entries_append(Context *context, Entries *entries, Entry entry) {
    TRY(reserve(context, &entries->items, &entries->capacity, entries->count + 1, sizeof entry));
    entries->items[entries->count++] = entry;
    return OK;
}

Status entries_copy(Context *context, const Entries *from, Entries *to) {
    if (from->count > 0) {
        TRY(reserve(context, &to->items, &to->capacity, to->count + from->count, sizeof(Entry)));
        memcpy(to->items + to->count, from->items, (size_t)from->count * sizeof(Entry));
        to->count += from->count;
    }
    return OK;
}

Status entries_copy_block(Context *context, const Entries *from, int32_t block, Entries *to) {
    for (int64_t i = 0; i < from->count; i++) {
        TRY(from->items[i].block == block ? entries_append(context, to, from->items[i]) : OK);
    }
    return OK;
}

void entries_drop_blocks(const bool *marks, Entries *entries) {
    int64_t kept = 0;
    for (int64_t i = 0; i < entries->count; i++) {
        entries->items[kept] = entries->items[i];
        kept += !marks[entries->items[i].block];
    }
    entries->count = kept;
}

void entries_scale(double factor, Entries *entries) {
    entries->count = factor == 0 ? 0 : entries->count;
    for (int64_t i = 0; i < entries->count; i++) {
        entries->items[i].value *= factor;
    }
}

void entries_free(Entries *entries) {
    free(entries->items);
    *entries = (Entries){0};
}

static int64_t sorted_run_end(const Entry *items, int64_t first, int64_t count) {
    int64_t end = MIN(first + 1, count);
    while (end < count && !entry_precedes(&items[end], &items[end - 1])) {
        end++;
    }
    return end;
}

/* Merges the runs that are already sorted, as files and received lists have few. */
static void merge_sort(Entry *items, int64_t count, Entry *spare) {
    Entry *from = items;
    Entry *to = spare;
    while (sorted_run_end(from, 0, count) < count) {
        for (int64_t out = 0; out < count;) {
            const int64_t middle = sorted_run_end(from, out, count);
            const int64_t end = sorted_run_end(from, middle, count);
            for (int64_t left = out, right = middle; out < end; out++) {
                const bool take_right =
                    left == middle || (right < end && entry_precedes(&from[right], &from[left]));
                to[out] = from[take_right ? right++ : left++];
            }
        }
        Entry *merged = to;
        to = from;
        from = merged;
    }
    if (from != items) {
        memcpy(items, from, (size_t)count * sizeof *items);
    }
}

static int32_t key_of(const Entry *entry, bool is_block) {
    return is_block ? entry->block : entry->matrix;
}

/* A stable counting sort by block or by matrix. It only copies if the keys are spread too thinly. */
static Status deal_by_key(Context *context, bool is_block, int64_t count, const Entry *from, Entry *to) {
    int32_t least = INT32_MAX;
    int32_t most = 0;
    for (int64_t i = 0; i < count; i++) {
        least = MIN(least, key_of(&from[i], is_block));
        most = MAX(most, key_of(&from[i], is_block));
    }
    const int64_t keys = (int64_t)most - least + 1;
    if (keys == 1 || (!is_block && keys > count)) {
        memcpy(to, from, (size_t)count * sizeof *to);
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    int64_t *next = NEW(&pool, int64_t, keys + 1);
    TRY(context->error);
    for (int64_t i = 0; i < count; i++) {
        next[key_of(&from[i], is_block) - least + 1]++;
    }
    for (int64_t key = 0; key < keys; key++) {
        next[key + 1] += next[key];
    }
    for (int64_t i = 0; i < count; i++) {
        to[next[key_of(&from[i], is_block) - least]++] = from[i];
    }
    return OK;
}

/* The rows of one matrix mostly come in order, which leaves the merges little to do. */
Status entries_sort(Context *context, Entries *entries) {
    if (sorted_run_end(entries->items, 0, entries->count) == entries->count) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    Entry *spare = NEW(&pool, Entry, entries->count);
    TRY(context->error);
    TRY(deal_by_key(context, false, entries->count, entries->items, spare));
    TRY(deal_by_key(context, true, entries->count, spare, entries->items));
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        merge_sort(entries->items + first, end - first, spare);
    }
    return OK;
}

Repetition entries_merge(Entries *entries, bool keep_last) {
    Repetition earliest = {0, 0};
    int64_t kept = 0;
    Entry real = {0};
    for (int64_t i = 0; i < entries->count;) {
        Entry merged = entries->items[i];
        for (i++; i < entries->count && !entry_precedes(&merged, &entries->items[i]); i++) {
            const Entry *again = &entries->items[i];
            const Repetition lines = {MIN(merged.line, again->line), MAX(merged.line, again->line)};
            earliest = earliest.second == 0 || lines.second < earliest.second ? lines : earliest;
            if (!keep_last) {
                merged.value += again->value;
                merged.line = lines.first;
            } else if (again->line >= merged.line) {
                merged = *again;
            }
        }
        real = merged.part == 0 ? merged : real;
        const bool is_replaced = keep_last && merged.line < real.line && merged.block == real.block &&
                                 merged.matrix == real.matrix && merged.row == real.row &&
                                 merged.column == real.column;
        if (merged.value != 0 && !is_replaced) {
            entries->items[kept++] = merged;
        }
    }
    entries->count = kept;
    return earliest;
}

double unless_cancelled(double sum, double terms, double share) {
    return fabs(sum) > share * terms ? sum : 0;
}

void entries_sum_terms(Entries *entries, double share_in_a, double share_in_c) {
    int64_t kept = 0;
    for (int64_t k = 0; k < entries->count;) {
        Entry sum = entries->items[k];
        double terms = fabs(sum.value);
        for (k++; k < entries->count && share_position(&sum, &entries->items[k]); k++) {
            sum.value += entries->items[k].value;
            terms += fabs(entries->items[k].value);
        }
        sum.value = unless_cancelled(sum.value, terms, sum.matrix == OBJECTIVE ? share_in_c : share_in_a);
        entries->items[kept] = sum;
        kept += sum.value != 0;
    }
    entries->count = kept;
}

BlockRange entries_block_range(const Entries *entries) {
    if (entries->count == 0) {
        return (BlockRange){0, 0};
    }
    return (BlockRange){entries->items[0].block,
                        entries->items[entries->count - 1].block - entries->items[0].block + 1};
}

static int64_t first_of_block(const Entries *entries, int64_t block) {
    int64_t low = 0;
    for (int64_t high = entries->count; low < high;) {
        const int64_t middle = (low + high) / 2;
        if (entries->items[middle].block < block) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

Entries entries_of_block(const Entries *entries, int64_t block) {
    const int64_t first = first_of_block(entries, block);
    return (Entries){entries->items ? entries->items + first : NULL,
                     first_of_block(entries, block + 1) - first, 0};
}

int64_t entries_block_end(const Entries *entries, int64_t first) {
    int64_t end = first;
    while (end < entries->count && entries->items[end].block == entries->items[first].block) {
        end++;
    }
    return end;
}

int64_t entries_matrix_end(const Entries *entries, int64_t first) {
    const Entry *items = entries->items;
    int64_t end = first;
    while (end < entries->count && items[end].block == items[first].block &&
           items[end].matrix == items[first].matrix) {
        end++;
    }
    return end;
}

int to_rank(const Entry *entry, const void *rank) {
    (void)entry;
    return *(const int *)rank;
}

int in_turn_by_block(const Entry *entry, const void *ranks) {
    return entry->block % *(const int *)ranks;
}

Status entries_send(Context *context, const Entries *entries, Destination *destination, const void *data,
                    Entries *received) {
    if (context->size == 1 && received == entries && entries->count > 0) {
        return context->error;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    int *ranks = NEW(&pool, int, entries->count);
    TRY(agree(context));
    for (int64_t i = 0; i < entries->count; i++) {
        ranks[i] = destination(&entries->items[i], data);
    }
    Delivery delivery = {received->items, received->count, received->capacity};
    const Status status =
        route_items(context, entries->items, entries->count, sizeof(Entry), ranks, &delivery);
    *received = (Entries){delivery.items, delivery.count, delivery.capacity};
    return status;
}

Status entries_route(Context *context, const Entries *entries, Destination *destination, const void *data,
                     Entries *received) {
    TRY(entries_send(context, entries, destination, data, received));
    entries_sort(context, received);
    return agree(context);
}

Status entries_of_range(Context *context, Range range, const double *values, Entries *entries) {
    for (int64_t i = 0; i < range.count; i++) {
        const int32_t row = (int32_t)(range.first + i);
        if (values[i] != 0) {
            TRY(entries_append(context, entries, (Entry){.row = row, .column = row, .value = values[i]}));
        }
    }
    return OK;
}

static int owner_of_row(const Entry *entry, const void *range) {
    return (int)(entry->row / ((const Range *)range)->width);
}

Status entries_route_to_ranges(Context *context, Range range, Entries *entries) {
    return entries_route(context, entries, owner_of_row, &range, entries);
}

bool has_rank_one(const Entry *entries, int64_t count) {
    int64_t width = 0;
    while (width < count && entries[width].row == entries[0].row) {
        width++;
    }
    if (width < 2 || count != width * (width + 1) / 2 || entries[0].column != entries[0].row) {
        return false;
    }
    const Entry *entry = entries;
    for (int64_t i = 0; i < width; i++) {
        for (int64_t j = i; j < width; j++, entry++) {
            const double expected = entries[i].value * entries[j].value / entries[0].value;
            if (entry->row != entries[i].column || entry->column != entries[j].column ||
                fabs(entry->value - expected) > 1e-15 * fabs(expected)) {
                return false;
            }
        }
    }
    return true;
}
