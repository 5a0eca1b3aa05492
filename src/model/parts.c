#include "model/parts.h"

/* The rows of all blocks form a forest in which a parent comes before its children, so that the root of a
 * part is its first row. */
enum {
    UNUSED = INT32_MAX
};

static int32_t root_of(int32_t *parents, int32_t row) {
    if (parents[row] == UNUSED) {
        parents[row] = row;
    }
    while (parents[row] != row) {
        parents[row] = parents[parents[row]];
        row = parents[row];
    }
    return row;
}

/* Returns whether the rows were apart. */
static bool join(int32_t *parents, int32_t first, int32_t second) {
    const int32_t a = root_of(parents, first);
    const int32_t b = root_of(parents, second);
    parents[MAX(a, b)] = MIN(a, b);
    return a != b;
}

static void join_by_entries(RowMap map, const Entries *entries, int32_t *parents) {
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry *entry = &entries->items[i];
        join(parents, (int32_t)row_map_index(map, entry->block, entry->row),
             (int32_t)row_map_index(map, entry->block, entry->column));
    }
}

/* Each rank joins every row to the least root that any rank has for it, until all have the same roots. */
static void share_roots(Context *context, int32_t rows, int32_t *parents, int32_t *roots) {
    for (bool settled = false; !settled;) {
        for (int32_t row = 0; row < rows; row++) {
            roots[row] = parents[row] == UNUSED ? UNUSED : root_of(parents, row);
        }
        team_reduce_as(context, roots, rows, MPI_INT32_T, MPI_MIN);
        bool joined = false;
        for (int32_t row = 0; row < rows; row++) {
            joined |= roots[row] != UNUSED && join(parents, row, roots[row]);
        }
        settled = team_all(context, !joined);
    }
}

static void complete_roots(BlockSpec spec, UnusedRows unused, int32_t start, int32_t *roots) {
    const ConeTraits *traits = traits_of(spec.kind);
    const bool stays_whole = !traits->is_matrix && !traits->is_separable;
    bool keeps_all = unused == KEEP_UNUSED_ROWS && spec.kind != CONE_FREE;
    for (int32_t row = start; stays_whole && row < start + spec.order; row++) {
        keeps_all |= roots[row] != UNUSED;
    }
    for (int32_t row = start; keeps_all && row < start + spec.order; row++) {
        roots[row] = stays_whole ? start : MIN(roots[row], row);
    }
}

static int32_t add_part(Parts *parts, int32_t origin, ConeKind kind) {
    parts->blocks[parts->count] = (BlockSpec){.kind = kind};
    parts->origins[parts->count] = (BlockOrigin){origin, -1};
    return (int32_t)parts->count++;
}

/* `sizes` has the number of rows of each root's part. */
static void place_rows(int32_t block, BlockSpec spec, const int32_t *roots, const int32_t *sizes,
                       Parts *parts) {
    const int32_t start = (int32_t)parts->map.start[block];
    int32_t slice = -1;
    for (int32_t row = start; row < start + spec.order; row++) {
        if (roots[row] == UNUSED) {
            continue;
        }
        int32_t part = parts->map.places[roots[row]].block;
        if (sizes[row] > 1) {
            part = add_part(parts, block, spec.kind);
        } else if (sizes[row] == 1) {
            if (slice < 0 || parts->blocks[slice].order == SLICE_LENGTH) {
                slice = add_part(parts, block, spec.kind == CONE_FREE ? CONE_FREE : CONE_NONNEGATIVE);
            }
            part = slice;
        }
        parts->map.places[row] = (Place){part, parts->blocks[part].order++};
    }
    const BlockSpec *last = parts->count == block + 1 ? &parts->blocks[block] : NULL;
    parts->are_whole &= last && last->kind == spec.kind && last->order == spec.order;
}

Status find_parts(Pool *pool, const Problem *problem, const Solution *solution, UnusedRows unused,
                  Parts *parts) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    *parts = (Parts){.are_whole = true};
    TRY(row_map_make(pool, problem, &parts->map));
    const RowMap map = parts->map;
    const int32_t rows = (int32_t)map.start[problem->block_count];
    int32_t *parents = NEW(&scratch, int32_t, rows);
    int32_t *roots = NEW(&scratch, int32_t, rows);
    int32_t *sizes = NEW(&scratch, int32_t, rows);
    const int64_t most_parts = rows / 2 + rows / SLICE_LENGTH + problem->block_count;
    parts->blocks = NEW(pool, BlockSpec, most_parts);
    parts->origins = NEW(pool, BlockOrigin, most_parts);
    TRY(agree(pool->context));
    for (int32_t row = 0; row < rows; row++) {
        parents[row] = UNUSED;
    }
    join_by_entries(map, &problem->entries, parents);
    if (solution) {
        join_by_entries(map, &solution->x, parents);
        join_by_entries(map, &solution->s, parents);
    }
    share_roots(pool->context, rows, parents, roots);
    for (int32_t block = 0; block < problem->block_count; block++) {
        complete_roots(problem->blocks[block], unused, (int32_t)map.start[block], roots);
        for (int64_t row = map.start[block]; row < map.start[block + 1]; row++) {
            if (roots[row] != UNUSED) {
                sizes[roots[row]]++;
            }
        }
        place_rows(block, problem->blocks[block], roots, sizes, parts);
    }
    return OK;
}
