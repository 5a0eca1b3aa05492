/* SDPA files write a free variable as two nonnegative ones whose columns and costs are opposite. Left so, the
 * dual has no interior and both grow without bound. The first of a pair becomes free, and its twin goes. */
#include "presolve/step.h"

#include "model/block_factor.h"
#include "presolve/linear/opposites.h"

#include <math.h>

typedef struct {
    RowMap forth;
    RowMap back;
    RowMap twin_forth; /* This takes each twin to its free variable. */
    RowMap twin_back;
} Pairs;

/* Among equal columns the hash picks the pair, and checkpoints depend on that. So it is of the unscaled
 * values. */
static Status hash_scalars(Context *context, const Stage *stage, RowMap rows, int32_t first_block,
                           uint64_t *hashes) {
    const Problem *problem = &stage->problem;
    const Scales *scales = &stage->units.given;
    SCOPED(pool_release) Pool pool = {.context = context};
    Constraints met;
    double *row_scales = NULL;
    TRY(find_constraints_met(&pool, problem, &met));
    TRY(stage->is_scaled ? constraints_take(&pool, &met, scales->rows, &row_scales) : OK);
    for (int64_t k = 0; k < problem->entries.count; k++) {
        const Entry entry = problem->entries.items[k];
        const double scale = !stage->is_scaled           ? 1
                             : entry.matrix == OBJECTIVE ? scales->s
                                                         : row_scales[met.of_entry[k]];
        if (problem->blocks[entry.block].kind == CONE_NONNEGATIVE) {
            hash_column_entry(entry.matrix, entry.value * scale,
                              hashes + 2 * row_map_index(rows, entry.block - first_block, entry.row));
        }
    }
    return OK;
}

static Status gather_scalars(Context *context, const Stage *stage, Delivery *gathered) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const BlockRange range = entries_block_range(&stage->problem.entries);
    const Problem own = problem_of_blocks(&stage->problem, range);
    RowMap rows;
    TRY(row_map_make(&pool, &own, &rows));
    uint64_t *hashes = NEW(&pool, uint64_t, 2 * rows.start[range.count]);
    TRY(hash_scalars(context, stage, rows, range.first, hashes));
    return gather_columns(context, rows, range.first, hashes, gathered);
}

/* Gives each scalar of a pair the place of the other. There is no map if there are no pairs. */
static Status find_opposites(Pool *pool, const Stage *stage, RowMap *opposites) {
    SCOPED(delivery_free) Delivery gathered = {0};
    TRY(gather_scalars(pool->context, stage, &gathered));
    const Column *columns = gathered.items;
    bool found = false;
    for (int64_t i = 0; i + 1 < gathered.count; i++) {
        found |= are_opposite(&columns[i], &columns[i + 1]);
    }
    if (comm_all(pool->context, !found)) {
        return OK;
    }
    TRY(row_map_make(pool, &stage->problem, opposites));
    for (int64_t i = 0; i + 1 < gathered.count; i++) {
        if (are_opposite(&columns[i], &columns[i + 1])) {
            const Place pair[] = {columns[i].place, columns[i + 1].place};
            *row_map_at(*opposites, pair[0].block, pair[0].row) = pair[1];
            *row_map_at(*opposites, pair[1].block, pair[1].row) = pair[0];
        }
    }
    comm_reduce_as(pool->context, opposites->places, 2 * opposites->start[opposites->block_count],
                   MPI_INT32_T, MPI_MAX);
    return OK;
}

/* Adds a row to the open part, or to a new one if that is full or has another origin. */
static Place add_row(Parts *parts, int32_t *open, BlockSpec spec, BlockOrigin origin) {
    if (*open < 0 || parts->blocks[*open].order == spec.order ||
        parts->origins[*open].block != origin.block ||
        parts->origins[*open].twin_block != origin.twin_block) {
        *open = (int32_t)parts->count++;
        parts->blocks[*open] = (BlockSpec){.kind = spec.kind};
        parts->origins[*open] = origin;
    }
    return (Place){*open, parts->blocks[*open].order++};
}

static void place_rows(const Stage *stage, RowMap opposites, const Pairs *pairs, Parts *parts) {
    const BlockSpec free_slice = {.kind = CONE_FREE, .order = SLICE_LENGTH};
    const BlockOrigin *origins = stage->units.origins;
    for (int32_t block = 0, open_free = -1; block < stage->problem.block_count; block++) {
        const BlockSpec spec = stage->problem.blocks[block];
        for (int32_t row = 0, open = -1; row < spec.order; row++) {
            const Place other = *row_map_at(opposites, block, row);
            Place *place = row_map_at(pairs->forth, block, row);
            if (other.block < 0) {
                *place = add_row(parts, &open, spec, origin_of(origins, block));
            } else if (row_map_index(opposites, block, row) <
                       row_map_index(opposites, other.block, other.row)) {
                *place = add_row(
                    parts, &open_free, free_slice,
                    (BlockOrigin){origin_of(origins, block).block, origin_of(origins, other.block).block});
                *row_map_at(pairs->twin_forth, other.block, other.row) = *place;
            }
        }
    }
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **self) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    Problem *problem = &stage->problem;
    RowMap opposites = {0};
    TRY(rules.keep_interior || !problem_has_cone(problem, CONE_NONNEGATIVE)
            ? OK
            : find_opposites(&scratch, stage, &opposites));
    if (!opposites.places) {
        return OK;
    }
    const int64_t rows = opposites.start[problem->block_count];
    Pairs *pairs = *self = NEW(pool, Pairs, 1);
    Parts parts = {.blocks = NEW(&scratch, BlockSpec, rows), .origins = NEW(pool, BlockOrigin, rows)};
    TRY(agree(pool->context));
    TRY(row_map_make(pool, problem, &pairs->forth));
    TRY(row_map_make(pool, problem, &pairs->twin_forth));
    place_rows(stage, opposites, pairs, &parts);
    stage->units.origins = parts.origins;
    stage->is_reshaped = true;
    TRY(problem_rearrange(pool->context, pairs->forth, parts.blocks, parts.count, problem));
    TRY(row_map_invert(pool, pairs->forth, problem, &pairs->back));
    return row_map_invert(pool, pairs->twin_forth, problem, &pairs->twin_back);
}

/* Moves the entries of x. One that has a place among the twins, and is below the bound, goes there negated.
 */
static void move_x(RowMap map, RowMap twins, double bound, Entries *x) {
    for (int64_t i = 0; i < x->count; i++) {
        Entry *entry = &x->items[i];
        const bool is_twin = row_map_at(twins, entry->block, entry->row)->block >= 0 && entry->value < bound;
        const Place row = *row_map_at(is_twin ? twins : map, entry->block, entry->row);
        const Place column = *row_map_at(is_twin ? twins : map, entry->block, entry->column);
        *entry = (Entry){
            row.block,          OBJECTIVE, row.row, column.row, is_twin ? -entry->value : entry->value,
            .part = entry->part};
    }
}

static Status postsolve(Context *context, const void *self, Judge judge, Solution *solution) {
    (void)judge;
    const Pairs *pairs = self;
    move_x(pairs->back, pairs->twin_back, 0, &solution->x);
    row_map_apply(pairs->back, &solution->s);
    return solution_move_factors(context, pairs->back, NULL, solution);
}

static Status forward(Context *context, const void *self, Solution *solution) {
    const Pairs *pairs = self;
    move_x(pairs->forth, pairs->twin_forth, INFINITY, &solution->x);
    row_map_apply(pairs->forth, &solution->s);
    return solution_move_factors(context, pairs->forth, NULL, solution);
}

const PresolveStep FREE_PAIRS_STEP = {.apply = apply, .postsolve = postsolve, .forward = forward};
