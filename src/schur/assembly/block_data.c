#include "schur/assembly/block_data.h"

static int64_t find_constraints(const Entry *entries, int64_t count, BlockData *block_data) {
    int64_t found = 0;
    for (int64_t i = 0; i < count; i++) {
        if (i == 0 || entries[i].matrix != entries[i - 1].matrix) {
            if (block_data) {
                block_data->columns[found] = entries[i].matrix;
                block_data->start[found] = i;
                block_data->tasks[found] = (int)found;
            }
            found++;
        }
    }
    return found;
}

static Status list_constraints(Pool *pool, BlockSpec spec, const Entry *entries, int64_t count,
                               BlockData *block_data) {
    const int constraints = (int)find_constraints(entries, count, NULL);
    *block_data = (BlockData){
        .block = entries[0].block,
        .spec = spec,
        .form = schur_form_of(spec),
        .count = constraints,
        .columns = NEW(pool, int, constraints),
        .start = NEW(pool, int64_t, constraints + 1),
        .tasks = NEW(pool, int, constraints),
        .task_count = constraints,
    };
    TRY(pool->context->error);
    find_constraints(entries, count, block_data);
    block_data->start[constraints] = count;
    return OK;
}

static Status build_tiny_block_data(Pool *pool, const Entry *entries, BlockData *block_data) {
    block_data->heavy = (Heavy){block_data->count, block_data->columns, NULL,
                                NEW(pool, double, block_data->count * block_data->form.height)};
    TRY(pool->context->error);
    for (int i = 0; i < block_data->count; i++) {
        for (int64_t k = block_data->start[i]; k < block_data->start[i + 1]; k++) {
            block_data->heavy.values[i + (int64_t)entries[k].row * block_data->count] = entries[k].value;
        }
    }
    return OK;
}

/* There are none beside a border. */
static Status find_heavy(Pool *pool, bool has_border, BlockData *block_data) {
    int *before = NEW(pool, int, block_data->count + 1);
    TRY(pool->context->error);
    for (int i = 0; i < block_data->count; i++) {
        before[i + 1] =
            before[i] +
            (!has_border && is_heavy(block_data->form, block_data->start[i + 1] - block_data->start[i]));
    }
    const int count = before[block_data->count] < LEAST_HEAVY_COUNT ? 0 : before[block_data->count];
    for (int i = 0; count == 0 && i <= block_data->count; i++) {
        before[i] = 0;
    }
    block_data->heavy =
        (Heavy){count, NEW(pool, int, count), before, NEW(pool, double, count * block_data->form.height)};
    return pool->context->error;
}

/* `end` has the number of entries of each coordinate, one place on. */
static void index_entries(const BlockData *block_data) {
    const ByCoordinate *index = &block_data->by_coordinate;
    const Heavy *heavy = &block_data->heavy;
    for (int i = 0; i < block_data->count; i++) {
        for (int64_t k = block_data->start[i]; is_heavy_in(block_data, i) && k < block_data->start[i + 1];
             k++) {
            heavy->columns[heavy->before[i]] = block_data->columns[i];
            heavy->values[heavy->before[i] + (int64_t)block_data->pairs[k].p * heavy->count] =
                block_data->pairs[k].weight;
            index->end[block_data->pairs[k].p + 1]--;
        }
    }
    for (int64_t p = 0; p < block_data->form.height; p++) {
        index->end[p + 1] += index->end[p];
    }
    for (int i = 0; i < block_data->count; i++) {
        for (Pair *pair = block_data->pairs + block_data->start[i];
             pair < block_data->pairs + block_data->start[i + 1]; pair++) {
            pair->q = (int32_t)index->end[pair->p];
            if (!is_heavy_in(block_data, i)) {
                index->end[pair->p]++;
                index->columns[pair->q] = block_data->columns[i];
                index->values[pair->q] = pair->weight;
            }
        }
    }
}

Status build_vector_block_data(Pool *pool, BlockSpec spec, Border border, const Entry *entries, int64_t count,
                               BlockData *block_data) {
    if (count > INT32_MAX) {
        return fail(pool->context, ERROR_LIMIT, "a vector block has more than 2^31 entries");
    }
    TRY(list_constraints(pool, spec, entries, count, block_data));
    const SchurForm form = block_data->form;
    if (is_tiny(form, block_data->count, border.dense_count)) {
        return build_tiny_block_data(pool, entries, block_data);
    }
    const ByCoordinate index = {NEW(pool, int64_t, form.height + 1), NEW(pool, int, count),
                                NEW(pool, double, count), NEW(pool, int, form.height)};
    block_data->pairs = NEW(pool, Pair, count);
    TRY(pool->context->error);
    for (int64_t i = 0; i < count; i++) {
        const Entry entry = entries[i];
        const int32_t offset = (int32_t)offset_of_entry(spec, &entry);
        block_data->pairs[i] = (Pair){offset, 0, entry.row == entry.column ? entry.value : 2 * entry.value};
        index.end[offset + 1]++;
    }
    int next_border = border.first;
    for (int64_t p = 0; p < form.height; p++) {
        index.border[p] =
            form.diagonals > 0 && (double)index.end[p + 1] > border.dense_count ? next_border++ : -1;
    }
    block_data->by_coordinate = index;
    block_data->term_border = form.diagonals > 0 && block_data->count > border.dense_count ? next_border : -1;
    TRY(find_heavy(pool, next_border > border.first, block_data));
    index_entries(block_data);
    return OK;
}

/* Gives each entry to the end that more entries meet, a greedy vertex cover, and groups them by that end.
 * `degree` and `next` are zero before and after. Returns the number of groups. */
static int group_pairs(const Entry *entries, int64_t count, int order, int64_t *degree, int64_t *next,
                       Pair *pairs) {
    for (int64_t i = 0; i < count; i++) {
        degree[entries[i].row] += entries[i].row == entries[i].column ? 4 * (int64_t)order : 1;
        degree[entries[i].column]++;
    }
    int groups = 0;
    int64_t placed = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (const Entry *entry = entries; entry < entries + count; entry++) {
            const bool flip = degree[entry->column] > degree[entry->row];
            const int32_t p = flip ? entry->column : entry->row;
            if (pass == 0) {
                next[p]--; /* negative until the group has a place */
                continue;
            }
            if (next[p] < 0) {
                const int64_t size = -next[p];
                next[p] = placed;
                placed += size;
                groups++;
            }
            const double weight = entry->row == entry->column ? 0.5 : (flip && entry->part ? -1 : 1);
            pairs[next[p]++] =
                (Pair){p + entry->part * order, flip ? entry->row : entry->column, weight * entry->value};
        }
    }
    for (const Entry *entry = entries; entry < entries + count; entry++) {
        degree[entry->row] = degree[entry->column] = next[entry->row] = next[entry->column] = 0;
    }
    return groups;
}

static Status list_tiles(Pool *pool, BlockData *block_data) {
    const int64_t order = block_data->form.height;
    const int64_t count = block_data->start[block_data->count];
    if (order < 12 || 4 * count < order * order) {
        return OK; /* It is too small or too sparse. */
    }
    const int64_t tiles = tile_at(order, order - 1, order - 1) + 1;
    int64_t *next = NEW(pool, int64_t, tiles + 2);
    block_data->tiles = (Tiles){next, NEW(pool, TileEntry, count)};
    TRY(pool->context->error);
    for (const Pair *pair = block_data->pairs; pair < block_data->pairs + count; pair++) {
        next[tile_at(order, MAX(pair->p, pair->q), MIN(pair->p, pair->q)) + 2]++;
    }
    for (int64_t tile = 0; tile < tiles; tile++) {
        next[tile + 2] += next[tile + 1];
    }
    for (int i = 0; i < block_data->count; i++) {
        for (int64_t k = block_data->start[i]; k < block_data->start[i + 1]; k++) {
            const Pair pair = block_data->pairs[k];
            const int32_t row = MAX(pair.p, pair.q);
            const int32_t column = MIN(pair.p, pair.q);
            const int32_t within = column % TILE_WIDTH;
            block_data->tiles.entries[next[tile_at(order, row, column) + 1]++] =
                (TileEntry){i, (row - column + within) % TILE_HEIGHT + within * TILE_HEIGHT, pair.weight};
        }
    }
    return OK;
}

Status build_matrix_block_data(Pool *pool, BlockSpec spec, Border border, const Entry *entries,
                               int64_t entry_count, BlockData *block_data) {
    (void)border; /* M couples all of a matrix block's constraints */
    TRY(list_constraints(pool, spec, entries, entry_count, block_data));
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const int order = spec.order;
    int64_t *counters = NEW(&scratch, int64_t, 2 * (int64_t)order);
    block_data->pairs = NEW(pool, Pair, entry_count);
    block_data->groups = NEW(pool, int, block_data->count);
    TRY(pool->context->error);
    for (int i = 0; i < block_data->count; i++) {
        const int64_t first = block_data->start[i];
        const int64_t own = block_data->start[i + 1] - first;
        block_data->groups[i] =
            group_pairs(entries + first, own, order, counters, counters + order, block_data->pairs + first);
        if (traits_of(block_data->spec.kind)->parts == 1 && has_rank_one(entries + first, own)) {
            block_data->groups[i] = 0;
        }
    }
    return list_tiles(pool, block_data);
}
