#include "schur/assembly/block_data.h"

/* Slots pay when a position serves this many constraints on average. */
static const double LEAST_REUSE = 2.5;

static int64_t find_constraints(const Entry *entries, int64_t count, Piece *piece) {
    int64_t found = 0;
    for (int64_t i = 0; i < count; i++) {
        if (i == 0 || entries[i].matrix != entries[i - 1].matrix) {
            if (piece) {
                piece->columns[found] = entries[i].matrix;
                piece->start[found] = i;
                piece->tasks[found] = (int)found;
            }
            found++;
        }
    }
    return found;
}

static Status list_constraints(Pool *pool, BlockSpec spec, const Entry *entries, int64_t count,
                               Piece *piece) {
    const int constraints = (int)find_constraints(entries, count, NULL);
    *piece = (Piece){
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
    find_constraints(entries, count, piece);
    piece->start[constraints] = count;
    return OK;
}

static Status build_tiny_piece(Pool *pool, const Entry *entries, Piece *piece) {
    piece->heavy =
        (Heavy){piece->count, piece->columns, NULL, NEW(pool, double, piece->count * piece->form.height)};
    TRY(pool->context->error);
    for (int i = 0; i < piece->count; i++) {
        for (int64_t k = piece->start[i]; k < piece->start[i + 1]; k++) {
            piece->heavy.values[i + (int64_t)entries[k].row * piece->count] = entries[k].value;
        }
    }
    return OK;
}

/* There are none beside a border. */
static Status find_heavy(Pool *pool, bool has_border, Piece *piece) {
    int *before = NEW(pool, int, piece->count + 1);
    TRY(pool->context->error);
    for (int i = 0; i < piece->count; i++) {
        before[i + 1] =
            before[i] + (!has_border && is_heavy(piece->form, piece->start[i + 1] - piece->start[i]));
    }
    const int count = before[piece->count] < LEAST_HEAVY_COUNT ? 0 : before[piece->count];
    for (int i = 0; count == 0 && i <= piece->count; i++) {
        before[i] = 0;
    }
    piece->heavy =
        (Heavy){count, NEW(pool, int, count), before, NEW(pool, double, count * piece->form.height)};
    return pool->context->error;
}

/* `end` has the number of entries of each coordinate, one place on. */
static void index_entries(const Piece *piece) {
    const ByCoordinate *index = &piece->by_coordinate;
    const Heavy *heavy = &piece->heavy;
    for (int i = 0; i < piece->count; i++) {
        for (int64_t k = piece->start[i]; is_heavy_in(piece, i) && k < piece->start[i + 1]; k++) {
            heavy->columns[heavy->before[i]] = piece->columns[i];
            heavy->values[heavy->before[i] + (int64_t)piece->pairs[k].p * heavy->count] =
                piece->pairs[k].weight;
            index->end[piece->pairs[k].p + 1]--;
        }
    }
    for (int64_t p = 0; p < piece->form.height; p++) {
        index->end[p + 1] += index->end[p];
    }
    for (int i = 0; i < piece->count; i++) {
        for (Pair *pair = piece->pairs + piece->start[i]; pair < piece->pairs + piece->start[i + 1]; pair++) {
            pair->q = (int32_t)index->end[pair->p];
            if (!is_heavy_in(piece, i)) {
                index->end[pair->p]++;
                index->columns[pair->q] = piece->columns[i];
                index->values[pair->q] = pair->weight;
            }
        }
    }
}

Status build_vector_piece(Pool *pool, BlockSpec spec, Border border, const Entry *entries, int64_t count,
                          Piece *piece) {
    if (count > INT32_MAX) {
        return fail(pool->context, ERROR_LIMIT, "a vector block has more than 2^31 entries");
    }
    TRY(list_constraints(pool, spec, entries, count, piece));
    const SchurForm form = piece->form;
    if (is_tiny(form, piece->count, border.dense_count)) {
        return build_tiny_piece(pool, entries, piece);
    }
    const ByCoordinate index = {NEW(pool, int64_t, form.height + 1), NEW(pool, int, count),
                                NEW(pool, double, count), NEW(pool, int, form.height)};
    piece->pairs = NEW(pool, Pair, count);
    TRY(pool->context->error);
    for (int64_t i = 0; i < count; i++) {
        const Entry entry = entries[i];
        const int32_t offset = (int32_t)offset_of_entry(spec, &entry);
        piece->pairs[i] = (Pair){offset, 0, entry.row == entry.column ? entry.value : 2 * entry.value};
        index.end[offset + 1]++;
    }
    int next_border = border.first;
    for (int64_t p = 0; p < form.height; p++) {
        index.border[p] =
            form.diagonals > 0 && (double)index.end[p + 1] > border.dense_count ? next_border++ : -1;
    }
    piece->by_coordinate = index;
    piece->term_border = form.diagonals > 0 && piece->count > border.dense_count ? next_border : -1;
    TRY(find_heavy(pool, next_border > border.first, piece));
    index_entries(piece);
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

static int64_t lower_offset(Pair pair, int64_t order) {
    return MAX(pair.p, pair.q) + MIN(pair.p, pair.q) * order;
}

static Status number_slots(Pool *pool, Pool *scratch, Piece *piece) {
    const int64_t order = piece->form.height;
    const int64_t count = piece->start[piece->count];
    if (order < 12 || 4 * count < order * order || order * order > INT32_MAX) {
        return OK; /* too small or too sparse for the dense formula */
    }
    int32_t *number = NEW(scratch, int32_t, order * order); /* 1 + the slot */
    int32_t *needed = NEW(pool, int32_t, piece->count);
    TRY(pool->context->error);
    int32_t slots = 0;
    for (int i = piece->count - 1; i >= 0; i--) {
        for (int64_t k = piece->start[i]; k < piece->start[i + 1]; k++) {
            int32_t *slot = &number[lower_offset(piece->pairs[k], order)];
            *slot = *slot ? *slot : ++slots;
        }
        needed[i] = slots;
    }
    if ((double)count < LEAST_REUSE * slots) {
        return OK;
    }
    piece->slots = (Slots){NEW(pool, int32_t, count), NEW(pool, int64_t, slots), needed};
    TRY(pool->context->error);
    for (int64_t k = 0; k < count; k++) {
        const int64_t offset = lower_offset(piece->pairs[k], order);
        piece->slots.of_pair[k] = number[offset] - 1;
        piece->slots.offset[number[offset] - 1] = offset;
    }
    return OK;
}

Status build_matrix_piece(Pool *pool, BlockSpec spec, Border border, const Entry *entries,
                          int64_t entry_count, Piece *piece) {
    (void)border; /* M couples all of a matrix block's constraints */
    TRY(list_constraints(pool, spec, entries, entry_count, piece));
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const int order = spec.order;
    int64_t *counters = NEW(&scratch, int64_t, 2 * (int64_t)order);
    piece->pairs = NEW(pool, Pair, entry_count);
    piece->groups = NEW(pool, int, piece->count);
    TRY(pool->context->error);
    for (int i = 0; i < piece->count; i++) {
        const int64_t first = piece->start[i];
        const int64_t own = piece->start[i + 1] - first;
        piece->groups[i] =
            group_pairs(entries + first, own, order, counters, counters + order, piece->pairs + first);
        if (traits_of(piece->spec.kind)->parts == 1 && has_rank_one(entries + first, own)) {
            piece->groups[i] = 0;
        }
    }
    return number_slots(pool, &scratch, piece);
}
