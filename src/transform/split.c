#include "transform/split.h"

#include "base/team.h"
#include "transform/opposites.h"

/* Each user's row gets a label: UNUSED, or 1 + the first row of the part of its block that it is in. */
enum {
    UNUSED = 0
};

static int32_t first_of_part(int32_t *labels, int32_t row) {
    if (labels[row] == UNUSED) {
        labels[row] = row + 1;
    }
    while (labels[row] != row + 1) {
        labels[row] = labels[labels[row] - 1];
        row = labels[row] - 1;
    }
    return row;
}

/* Rows that no entry links, even through others, are independent: a semidefinite matrix stays so when the
 * entries between them are set to zero. */
static void label_rows(const Presolve *presolve, int32_t *all_labels) {
    const Entries *entries = &presolve->user->entries;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        const int32_t block = entries->items[first].block;
        const BlockSpec spec = presolve->user->blocks[block];
        int32_t *labels = all_labels + presolve->user_start[block];
        for (int64_t i = first; i < end; i++) {
            const int32_t a = first_of_part(labels, entries->items[i].row);
            const int32_t b = first_of_part(labels, entries->items[i].column);
            labels[MAX(a, b)] = MIN(a, b) + 1;
        }
        const ConeTraits *traits = traits_of(spec.kind);
        for (int32_t row = 0; !traits->is_separable && row < spec.order; row++) {
            if (!traits->is_matrix) {
                labels[row] = 1; /* a second-order cone stays whole */
            } else if (labels[row] != UNUSED) {
                labels[row] = first_of_part(labels, row) + 1;
            }
        }
    }
}

/* Gives each row its label, and the first row of each part its number of rows. */
static void count_parts(Presolve *presolve, int32_t *labels, int32_t *sizes) {
    const Problem *user = presolve->user;
    label_rows(presolve, labels);
    team_reduce_as(presolve->pool.context, labels, presolve->user_start[user->block_count], MPI_INT32_T,
                   MPI_MAX);
    for (int64_t block = 0; block < user->block_count; block++) {
        const int64_t start = presolve->user_start[block];
        for (int32_t row = 0; row < user->blocks[block].order; row++) {
            const ConeKind kind = user->blocks[block].kind;
            if (labels[start + row] == UNUSED && presolve->keep_interior && kind != CONE_FREE) {
                labels[start + row] = kind == CONE_SECOND_ORDER || kind == CONE_ROTATED ? 1 : row + 1;
            }
            if (labels[start + row] != UNUSED) {
                sizes[start + labels[start + row] - 1]++;
            }
        }
    }
}

typedef struct {
    Presolve *presolve;
    int64_t capacity;
    int32_t slice;      /* that is taking scalars, or -1 */
    int32_t free_slice; /* likewise for free variables, whose twins are all in one block */
    int32_t twin_block;
} Builder;

static int32_t add_block(Builder *builder, ConeKind kind) {
    Problem *reduced = &builder->presolve->reduced;
    if (reserve(builder->presolve->pool.context, &reduced->blocks, &builder->capacity,
                reduced->block_count + 1, sizeof *reduced->blocks) != OK) {
        return -1;
    }
    reduced->blocks[reduced->block_count] = (BlockSpec){.kind = kind};
    return (int32_t)reduced->block_count++;
}

/* A part of one row is a scalar; the scalars of a block are collected in slices. */
static int32_t slice_for_scalar(Builder *builder, bool is_free, int32_t twin_block) {
    int32_t *slice = is_free ? &builder->free_slice : &builder->slice;
    if (*slice < 0 || builder->presolve->reduced.blocks[*slice].order == SLICE_LENGTH ||
        (is_free && twin_block != builder->twin_block)) {
        *slice = add_block(builder, is_free ? CONE_FREE : CONE_NONNEGATIVE);
    }
    builder->twin_block = is_free ? twin_block : builder->twin_block;
    return *slice;
}

static Status place_rows(Builder *builder, int32_t user_block, const int32_t *labels, const int32_t *sizes) {
    Presolve *presolve = builder->presolve;
    const BlockSpec spec = presolve->user->blocks[user_block];
    const int64_t start = presolve->user_start[user_block];
    Place *places = presolve->reduced_place + start;
    builder->slice = builder->free_slice = -1;
    for (int32_t row = 0; row < spec.order; row++) {
        const Place twin = presolve->twins[start + row];
        const bool is_second_twin =
            twin.block >= 0 && presolve->user_start[twin.block] + twin.row < start + row;
        int32_t block = -1;
        if (sizes[start + row] > 1) {
            block = add_block(builder, spec.kind);
        } else if (sizes[start + row] == 1 && !is_second_twin) {
            block = slice_for_scalar(builder, spec.kind == CONE_FREE || twin.block >= 0, twin.block);
        } else if (sizes[start + row] == 0 && labels[start + row] != UNUSED) {
            block = places[labels[start + row] - 1].block;
        }
        TRY(presolve->pool.context->error);
        places[row] = (Place){block, block < 0 ? 0 : presolve->reduced.blocks[block].order++};
    }
    return OK;
}

static Status map_back(Presolve *presolve) {
    const Problem *reduced = &presolve->reduced;
    const int64_t rows = presolve->user_start[presolve->user->block_count];
    presolve->reduced_start = NEW(&presolve->pool, int64_t, reduced->block_count + 1);
    presolve->origins = NEW(&presolve->pool, Origin, reduced->block_count);
    presolve->user_row = NEW(&presolve->pool, int32_t, rows);
    presolve->twin_row = NEW(&presolve->pool, int32_t, rows);
    TRY(agree(presolve->pool.context));
    for (int64_t block = 0; block < reduced->block_count; block++) {
        presolve->reduced_start[block + 1] = presolve->reduced_start[block] + reduced->blocks[block].order;
    }
    for (int32_t block = 0; block < presolve->user->block_count; block++) {
        for (int32_t row = 0; row < presolve->user->blocks[block].order; row++) {
            const Place place = presolve->reduced_place[presolve->user_start[block] + row];
            const Place twin = presolve->twins[presolve->user_start[block] + row];
            if (place.block >= 0) {
                presolve->origins[place.block] = (Origin){block, twin.block};
                presolve->user_row[presolve->reduced_start[place.block] + place.row] = row;
                presolve->twin_row[presolve->reduced_start[place.block] + place.row] = twin.row;
            }
        }
    }
    return OK;
}

Status split_blocks(Presolve *presolve) {
    Context *context = presolve->pool.context;
    const Problem *user = presolve->user;
    presolve->user_start = NEW(&presolve->pool, int64_t, user->block_count + 1);
    TRY(agree(context));
    for (int64_t block = 0; block < user->block_count; block++) {
        presolve->user_start[block + 1] = presolve->user_start[block] + user->blocks[block].order;
    }
    const int64_t rows = presolve->user_start[user->block_count];
    presolve->reduced_place = NEW(&presolve->pool, Place, rows);
    presolve->twins = NEW(&presolve->pool, Place, rows);
    Pool scratch = {.context = context};
    int32_t *labels = NEW(&scratch, int32_t, rows);
    int32_t *sizes = NEW(&scratch, int32_t, rows);
    if (agree(context) == OK) {
        count_parts(presolve, labels, sizes);
        find_opposites(presolve, &scratch, sizes);
        Builder builder = {.presolve = presolve};
        for (int32_t block = 0; block < user->block_count && context->error == OK; block++) {
            place_rows(&builder, block, labels, sizes);
        }
    }
    pool_release(&scratch);
    return map_back(presolve);
}
