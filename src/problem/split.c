#include "problem/split.h"

#include "base/team.h"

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
        for (int32_t row = 0; traits_of(spec.kind)->is_matrix && row < spec.order; row++) {
            labels[row] = labels[row] == UNUSED ? UNUSED : first_of_part(labels, row) + 1;
        }
    }
}

typedef struct {
    Presolve *presolve;
    int64_t capacity;
} Builder;

static int32_t add_block(Builder *builder, ConeKind kind) {
    Problem *reduced = &builder->presolve->reduced;
    if (reserve(builder->presolve->pool.context, &reduced->blocks, &builder->capacity,
                reduced->block_count + 1, sizeof *reduced->blocks) != OK) {
        return -1;
    }
    reduced->blocks[reduced->block_count] = (BlockSpec){.kind = kind, .order = 0};
    return (int32_t)reduced->block_count++;
}

/* A part of one row is a scalar; the scalars of a block are collected in slices. */
static Status place_rows(Builder *builder, BlockSpec spec, const int32_t *labels, Place *places) {
    Problem *reduced = &builder->presolve->reduced;
    for (int32_t row = 0; row < spec.order; row++) { /* first count the rows of each part */
        if (labels[row] != UNUSED) {
            places[labels[row] - 1].row++;
        }
    }
    int32_t slice = -1;
    for (int32_t row = 0; row < spec.order; row++) {
        int32_t block = -1;
        if (labels[row] == row + 1 && places[row].row > 1) {
            block = add_block(builder, spec.kind);
        } else if (labels[row] == row + 1) {
            const bool full = slice < 0 || reduced->blocks[slice].order == SLICE_LENGTH;
            block = slice = full ? add_block(builder, CONE_NONNEGATIVE) : slice;
        } else if (labels[row] != UNUSED) {
            block = places[labels[row] - 1].block;
        }
        TRY(builder->presolve->pool.context->error);
        places[row] = (Place){block, block < 0 ? 0 : reduced->blocks[block].order++};
    }
    return OK;
}

static Status map_back(Presolve *presolve) {
    const Problem *reduced = &presolve->reduced;
    presolve->reduced_start = NEW(&presolve->pool, int64_t, reduced->block_count + 1);
    presolve->user_block = NEW(&presolve->pool, int32_t, reduced->block_count);
    presolve->user_row = NEW(&presolve->pool, int32_t, presolve->user_start[presolve->user->block_count]);
    TRY(agree(presolve->pool.context));
    for (int64_t block = 0; block < reduced->block_count; block++) {
        presolve->reduced_start[block + 1] = presolve->reduced_start[block] + reduced->blocks[block].order;
    }
    for (int32_t block = 0; block < presolve->user->block_count; block++) {
        for (int32_t row = 0; row < presolve->user->blocks[block].order; row++) {
            const Place place = presolve->reduced_place[presolve->user_start[block] + row];
            if (place.block >= 0) {
                presolve->user_block[place.block] = block;
                presolve->user_row[presolve->reduced_start[place.block] + place.row] = row;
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
    Pool scratch = {.context = context};
    int32_t *labels = NEW(&scratch, int32_t, rows);
    if (agree(context) == OK) {
        label_rows(presolve, labels);
        team_reduce_as(context, labels, rows, MPI_INT32_T, MPI_MAX);
        Builder builder = {.presolve = presolve};
        for (int64_t block = 0; block < user->block_count && context->error == OK; block++) {
            const int64_t start = presolve->user_start[block];
            for (int32_t row = 0; presolve->keep_interior && row < user->blocks[block].order; row++) {
                labels[start + row] = labels[start + row] == UNUSED ? row + 1 : labels[start + row];
            }
            place_rows(&builder, user->blocks[block], labels + start, presolve->reduced_place + start);
        }
    }
    pool_release(&scratch);
    return map_back(presolve);
}
