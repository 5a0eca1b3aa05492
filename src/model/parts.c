#include "model/parts.h"

#include "base/forest.h"

#include <math.h>

/* The rows of all blocks form a forest, so the root of a part is its first row. */
static void join_by_entries(RowMap map, int32_t first_block, const Entries *entries, int32_t *parents) {
    for (int64_t i = 0; i < entries->count; i++) {
        const Entry *entry = &entries->items[i];
        join(parents, (int32_t)row_map_index(map, entry->block - first_block, entry->row),
             (int32_t)row_map_index(map, entry->block - first_block, entry->column));
    }
}

static void find_roots(int32_t rows, int32_t *parents, int32_t *roots) {
    for (int32_t row = 0; row < rows; row++) {
        roots[row] = parents[row] == UNUSED ? UNUSED : root_of(parents, row);
    }
}

/* Each rank joins every row to the least root that any rank has for it, until all have the same roots. */
static void share_roots(Context *context, int32_t rows, int32_t *parents, int32_t *roots) {
    for (bool settled = false; !settled;) {
        find_roots(rows, parents, roots);
        comm_reduce_as(context, roots, rows, MPI_INT32_T, MPI_MIN);
        bool joined = false;
        for (int32_t row = 0; row < rows; row++) {
            joined |= roots[row] != UNUSED && join(parents, row, roots[row]);
        }
        settled = comm_all(context, !joined);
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

typedef struct {
    int32_t rows;
    int32_t *parents;
    int32_t *roots;
    int32_t *sizes;
} Forest;

/* The forest has no link yet. */
static Status plant_forest(Pool *pool, Pool *scratch, const Problem *problem, Forest *forest, Parts *parts) {
    *parts = (Parts){.are_whole = true};
    TRY(row_map_make(pool, problem, &parts->map));
    const int32_t rows = (int32_t)parts->map.start[problem->block_count];
    *forest =
        (Forest){rows, NEW(scratch, int32_t, rows), NEW(scratch, int32_t, rows), NEW(scratch, int32_t, rows)};
    const int64_t most_parts = rows / 2 + rows / SLICE_LENGTH + problem->block_count;
    parts->blocks = NEW(pool, BlockSpec, most_parts);
    parts->origins = NEW(pool, BlockOrigin, most_parts);
    TRY(agree(pool->context));
    for (int32_t row = 0; row < rows; row++) {
        forest->parents[row] = UNUSED;
    }
    return OK;
}

static void list_parts(const Problem *problem, Forest forest, UnusedRows unused, Parts *parts) {
    const RowMap map = parts->map;
    for (int32_t block = 0; block < problem->block_count; block++) {
        complete_roots(problem->blocks[block], unused, (int32_t)map.start[block], forest.roots);
        for (int64_t row = map.start[block]; row < map.start[block + 1]; row++) {
            if (forest.roots[row] != UNUSED) {
                forest.sizes[forest.roots[row]]++;
            }
        }
        place_rows(block, problem->blocks[block], forest.roots, forest.sizes, parts);
    }
}

/* Each rank can tell that for its own blocks, and more links cannot change it. */
static Status are_whole_already(Context *context, const Problem *problem, UnusedRows unused,
                                bool *are_whole) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const BlockRange range = entries_block_range(&problem->entries);
    const Problem own = problem_of_blocks(problem, range);
    Forest forest;
    Parts parts;
    TRY(plant_forest(&pool, &pool, &own, &forest, &parts));
    join_by_entries(parts.map, range.first, &problem->entries, forest.parents);
    find_roots(forest.rows, forest.parents, forest.roots);
    list_parts(&own, forest, unused, &parts);
    *are_whole =
        comm_sum(context, parts.are_whole ? (double)range.count : INFINITY) == (double)problem->block_count;
    return OK;
}

Status find_parts(Pool *pool, const Problem *problem, const Solution *solution, UnusedRows unused,
                  Parts *parts) {
    *parts = (Parts){.count = problem->block_count};
    TRY(are_whole_already(pool->context, problem, unused, &parts->are_whole));
    if (parts->are_whole) {
        return OK;
    }
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Forest forest;
    TRY(plant_forest(pool, &scratch, problem, &forest, parts));
    join_by_entries(parts->map, 0, &problem->entries, forest.parents);
    if (solution) {
        join_by_entries(parts->map, 0, &solution->x, forest.parents);
        join_by_entries(parts->map, 0, &solution->s, forest.parents);
    }
    share_roots(pool->context, forest.rows, forest.parents, forest.roots);
    list_parts(problem, forest, unused, parts);
    return OK;
}
