#include "schur/replica.h"

#include "base/array.h"
#include "base/team.h"

enum {
    MESSAGE_DOUBLES = 1 << 17
};

static bool is_two_sided(const Space *space, const Piece *piece) {
    return space->scaling != SCALING_NT && piece->form.is_product;
}

/* The part of the scaling that an owner holds. */
static Layout layout_at(const Space *space, const Piece *piece, int rank) {
    const Grid grid = owners_grid(space->ownership->owners[piece->block], rank);
    Layout layout = layout_make(&grid, (int)(piece->form.height / traits_of(piece->spec.kind)->parts),
                                piece->form.width, space->ownership->tile);
    layout.grid = NULL;
    return layout;
}

static const Block *own_block(const Space *space, const Piece *piece) {
    const int64_t index = space->local_index[piece->block];
    return index < 0 ? NULL : &space->blocks[index];
}

/* Where this rank holds the whole of a column, or -1. */
static int64_t whole_column_offset(const Block *block, const Piece *piece, int column) {
    const Layout *layout = block ? &block->shape.layout : NULL;
    if (!layout || layout->down.places > 1 || cycle_owner(layout->across, column) != layout->across.place) {
        return -1;
    }
    return cycle_local(layout->across, column) * piece->form.height;
}

static void mark_needed(const Piece *piece, uint8_t *needed) {
    for (int task = 0; task < piece->task_count; task++) {
        const int j = piece->tasks[task];
        for (int64_t k = piece->start[j]; k < piece->start[j + 1] && piece->form.is_product; k++) {
            needed[piece->pairs[k].p % piece->spec.order] = needed[piece->pairs[k].q] = 1;
        }
    }
    for (int column = 0; !piece->form.is_product && column < piece->form.width; column++) {
        needed[column] = piece->task_count > 0;
    }
}

Status replica_create(Pool *pool, const Space *space, const Piece *piece, Replica *replica) {
    const int columns = piece->form.width;
    *replica = (Replica){piece, NEW(pool, uint8_t, columns), NEW(pool, double *, columns),
                         NEW(pool, const double *, columns), NEW(pool, const double *, columns)};
    TRY(agree(space->context));
    mark_needed(piece, replica->wanted);
    int64_t copies = 0;
    for (int column = 0; column < columns; column++) {
        replica->wanted[column] &= whole_column_offset(own_block(space, piece), piece, column) < 0;
        copies += replica->wanted[column];
    }
    double *room = NEW(pool, double, 2 * copies * piece->form.height);
    TRY(agree(space->context));
    for (int column = 0; column < columns; column++) {
        if (replica->wanted[column]) {
            replica->copy[column] = room;
            room += 2 * piece->form.height;
        }
    }
    team_reduce_as(space->context, replica->wanted, columns, MPI_UINT8_T, MPI_MAX);
    return OK;
}

int64_t replica_work(const Piece *piece) {
    return MESSAGE_DOUBLES + piece->form.height;
}

/* A broadcast keeps each rank's traffic below the size of the scaling, however many ranks there are. */
static void broadcast_from(const Space *space, const Replica *replica, int owner, int side, double *message) {
    const Piece *piece = replica->piece;
    const Layout layout = layout_at(space, piece, owner);
    const int parts = traits_of(piece->spec.kind)->parts;
    const int64_t height = (int64_t)layout.rows * parts;
    const Block *block = owner == space->context->rank ? own_block(space, piece) : NULL;
    for (int first = 0, end = 0; first < layout.columns; first = end) {
        int64_t length = 0;
        for (; end < layout.columns && length < MESSAGE_DOUBLES; end++) {
            if (replica->wanted[cycle_global(layout.across, end)]) {
                if (block) {
                    array_copy(height, (side == 0 ? block->left : block->right) + end * height,
                               message + length);
                }
                length += height;
            }
        }
        team_broadcast(space->context, message, (size_t)length * sizeof *message, owner);
        const double *next = message;
        for (int j = first; j < end; j++) {
            const int column = cycle_global(layout.across, j);
            if (replica->copy[column]) {
                cycle_put(layout.down, layout.rows, parts, next,
                          replica->copy[column] + side * piece->form.height);
            }
            next += replica->wanted[column] ? height : 0;
        }
    }
}

Factors replica_refresh(const Space *space, Replica *replica, double *work) {
    const Piece *piece = replica->piece;
    const Owners owners = space->ownership->owners[piece->block];
    const Block *block = own_block(space, piece);
    const bool two_sided = is_two_sided(space, piece);
    for (int owner = owners.first_rank; owner < owners.first_rank + owners.ranks; owner++) {
        for (int side = 0; side <= two_sided; side++) {
            broadcast_from(space, replica, owner, side, work);
        }
    }
    for (int column = 0; column < piece->form.width; column++) {
        const int64_t offset = whole_column_offset(block, piece, column);
        if (offset >= 0) {
            replica->left[column] = block->left + offset;
            replica->right[column] = block->right + offset;
        } else if (replica->copy[column]) {
            replica->left[column] = replica->copy[column];
            replica->right[column] = replica->copy[column] + (two_sided ? piece->form.height : 0);
        }
    }
    return (Factors){replica->left, replica->right, two_sided};
}

Factors own_factors(const Space *space, const Piece *piece, const double **table) {
    const Block *block = own_block(space, piece);
    const int columns = piece->form.width;
    const int64_t length = piece->form.height;
    for (int column = 0; column < columns; column++) {
        table[column] = block->left + column * length;
        table[columns + column] = block->right + column * length;
    }
    return (Factors){table, table + columns, is_two_sided(space, piece)};
}
