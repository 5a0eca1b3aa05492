#include "schur/assembly/replica.h"

#include "base/array.h"
#include "base/comm/route.h"

static const Block *own_block(const Space *space, int32_t block) {
    const int64_t index = space->local_index[block];
    return index < 0 ? NULL : &space->blocks[index];
}

static bool is_two_sided(const Space *space, SchurForm form) {
    return space->scaling != SCALING_NT && form.is_product;
}

/* The part of a block's scaling that one of its owners holds. */
typedef struct {
    SchurForm form;
    int parts;
    Layout layout;
    int64_t height; /* It counts doubles. */
} Holding;

static Holding holding_of(const Space *space, int32_t block, int rank) {
    const BlockSpec spec = space->ownership->blocks[block];
    const Grid grid = owners_grid(space->ownership->owners[block], rank);
    Holding holding = {.form = schur_form_of(spec), .parts = traits_of(spec.kind)->parts};
    holding.layout = layout_make(&grid, (int)(holding.form.height / holding.parts), holding.form.width,
                                 space->ownership->tile);
    holding.layout.grid = NULL;
    holding.height = (int64_t)holding.layout.rows * holding.parts;
    return holding;
}

/* Where this rank holds the whole of a column, or -1. */
static int64_t whole_column_offset(const Block *block, const BlockData *block_data, int column) {
    const Layout *layout = block ? &block->shape.layout : NULL;
    if (!layout || layout->down.places > 1 || cycle_owner(layout->across, column) != layout->across.place) {
        return -1;
    }
    return cycle_local(layout->across, column) * block_data->form.height;
}

/* Returns how many columns are to be copied. */
static int64_t mark_foreign(const Space *space, const BlockData *block_data, bool *marks) {
    for (int task = 0; task < block_data->task_count; task++) {
        const int j = block_data->tasks[task];
        for (int64_t k = block_data->start[j]; k < block_data->start[j + 1] && block_data->form.is_product;
             k++) {
            marks[block_data->pairs[k].p % block_data->spec.order] = marks[block_data->pairs[k].q] = true;
        }
    }
    int64_t count = 0;
    for (int column = 0; column < block_data->form.width; column++) {
        marks[column] = (block_data->form.is_product ? marks[column] : block_data->task_count > 0) &&
                        whole_column_offset(own_block(space, block_data->block), block_data, column) < 0;
        count += marks[column];
    }
    return count;
}

/* Gives a block its table and the room for its copies, and appends a request to each holder of each.
 * The right columns lie apart, as only some scalings touch them. */
static Status request_columns(Pool *pool, Replicas *replicas, int32_t index, Delivery *requests) {
    const Space *space = replicas->space;
    const BlockData *block_data = &replicas->blocks_data[index];
    const Owners owners = space->ownership->owners[block_data->block];
    const Cycle across = {space->ownership->tile, owners.ranks / owners.grid_rows, 0};
    const int width = block_data->form.width;
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    bool *is_foreign = NEW(&scratch, bool, width);
    TRY(pool->context->error);
    const int64_t copies = mark_foreign(space, block_data, is_foreign);
    double *room = NEW(pool, double, 2 * copies * block_data->form.height);
    const double **table = NEW(pool, const double *, 2 * (int64_t)width);
    reserve(pool->context, &requests->items, &requests->capacity, requests->count + copies * owners.grid_rows,
            sizeof(ColumnRequest));
    TRY(pool->context->error);
    replicas->factors[index] = (Factors){table, table + width, true};
    for (int column = 0; column < width; column++) {
        if (is_foreign[column]) {
            table[column] = room;
            table[width + column] = room + copies * block_data->form.height;
            room += block_data->form.height;
        }
        for (int row = 0; is_foreign[column] && row < owners.grid_rows; row++) {
            const int holder = owners.first_rank + cycle_owner(across, column) * owners.grid_rows + row;
            ((ColumnRequest *)requests->items)[requests->count++] =
                (ColumnRequest){holder, block_data->block, column, index};
        }
    }
    return OK;
}

/* A stable sort by rank. Returns the doubles in the longest message. */
static int64_t sort_requests(const Space *space, const Delivery *requests, bool are_served, int64_t *from,
                             ColumnRequest *sorted) {
    const Context *context = space->context;
    const ColumnRequest *items = requests->items;
    for (int64_t k = 0; k < requests->count; k++) {
        from[items[k].rank + 2]++;
    }
    for (int rank = 0; rank < context->size; rank++) {
        from[rank + 2] += from[rank + 1];
    }
    for (int64_t k = 0; k < requests->count; k++) {
        sorted[from[items[k].rank + 1]++] = items[k];
    }
    int64_t longest = 0;
    for (int rank = 0; rank < context->size; rank++) {
        int64_t length = 0;
        for (int64_t k = from[rank]; k < from[rank + 1]; k++) {
            length += 2 * holding_of(space, sorted[k].block, are_served ? context->rank : rank).height;
        }
        longest = MAX(longest, length);
    }
    return longest;
}

Status replicas_create(Pool *pool, const Space *space, const BlockData *blocks_data, int64_t count,
                       Replicas *replicas) {
    Context *context = space->context;
    SCOPED(pool_release) Pool scratch = {.context = context};
    SCOPED(delivery_free) Delivery requests = {0};
    *replicas = (Replicas){space,
                           blocks_data,
                           count,
                           NEW(pool, Factors, count),
                           .asked_from = NEW(pool, int64_t, context->size + 2),
                           .served_from = NEW(pool, int64_t, context->size + 2)};
    for (int32_t index = 0; index < count && context->error == OK; index++) {
        request_columns(pool, replicas, index, &requests);
    }
    replicas->asked = NEW(pool, ColumnRequest, requests.count);
    int *holders = NEW(&scratch, int, requests.count);
    TRY(agree(context));
    replicas->incoming =
        NEW(pool, double, sort_requests(space, &requests, false, replicas->asked_from, replicas->asked));
    for (int64_t k = 0; k < requests.count; k++) {
        ColumnRequest *request = (ColumnRequest *)requests.items + k;
        holders[k] = request->rank;
        request->rank = context->rank;
    }
    TRY(route_items(context, requests.items, requests.count, sizeof(ColumnRequest), holders, &requests));
    replicas->served = NEW(pool, ColumnRequest, requests.count);
    TRY(agree(context));
    replicas->outgoing =
        NEW(pool, double, sort_requests(space, &requests, true, replicas->served_from, replicas->served));
    return agree(context);
}

typedef enum {
    MEASURE,
    PACK,
    UNPACK,
} Handling;

/* Goes through the message to a rank if it is to be packed, and otherwise through the one from it. */
static Parcel handle_message(const Replicas *replicas, int rank, Handling handling, double *message) {
    const Space *space = replicas->space;
    const ColumnRequest *requests = handling == PACK ? replicas->served : replicas->asked;
    const int64_t *from = (handling == PACK ? replicas->served_from : replicas->asked_from) + rank;
    Holding holding = {0};
    int64_t length = 0;
    const int64_t first = from[0];
    for (int64_t k = first; k < from[1]; k++) {
        const ColumnRequest request = requests[k];
        if (k == first || request.block != requests[k - 1].block) {
            holding = holding_of(space, request.block, handling == PACK ? space->context->rank : rank);
        }
        for (int side = 0; side <= is_two_sided(space, holding.form); side++, length += holding.height) {
            if (handling == PACK) {
                const Block *block = own_block(space, request.block);
                array_copy(holding.height,
                           (side == 0 ? block->left : block->right) +
                               cycle_local(holding.layout.across, request.column) * holding.height,
                           message + length);
            } else if (handling == UNPACK) {
                const double **table = replicas->factors[request.block_data].left;
                cycle_put(holding.layout.down, holding.layout.rows, holding.parts, message + length,
                          (double *)table[side * holding.form.width + request.column]);
            }
        }
    }
    return (Parcel){message, (size_t)length * sizeof *message};
}

static void point_at_own_columns(const Space *space, const BlockData *block_data, Factors *factors) {
    const Block *block = own_block(space, block_data->block);
    const double **table = factors->left;
    const int width = block_data->form.width;
    for (int column = 0; column < width; column++) {
        const int64_t offset = whole_column_offset(block, block_data, column);
        if (offset >= 0) {
            table[column] = block->left + offset;
            table[width + column] = block->right + offset;
        }
    }
    factors->two_sided = is_two_sided(space, block_data->form);
    factors->right = factors->two_sided ? table + width : table;
}

void replicas_refresh(Replicas *replicas) {
    Context *context = replicas->space->context;
    for (int step = 0; step < context->size; step++) {
        const int to = (context->rank + step) % context->size;
        const int from = (context->rank + context->size - step) % context->size;
        const Parcel outgoing = handle_message(replicas, to, PACK, replicas->outgoing);
        if (step > 0) {
            comm_swap(context, outgoing, to, handle_message(replicas, from, MEASURE, replicas->incoming),
                      from);
        }
        handle_message(replicas, from, UNPACK, step > 0 ? replicas->incoming : replicas->outgoing);
    }
    for (int64_t i = 0; i < replicas->count; i++) {
        point_at_own_columns(replicas->space, &replicas->blocks_data[i], &replicas->factors[i]);
    }
}

Factors own_factors(const Space *space, const BlockData *block_data, const double **table) {
    Factors factors = {.left = table};
    point_at_own_columns(space, block_data, &factors);
    return factors;
}
