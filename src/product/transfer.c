#include "product/transfer.h"
#include "base/array.h"

static int holder_of(const Entry *entry, const void *data) {
    const Ownership *ownership = data;
    const Owners owners = ownership->owners[entry->block];
    if (owners.ranks == 1) {
        return owners.first_rank;
    }
    const Grid grid = owners_grid(owners, owners.first_rank);
    return owners.first_rank + entry->row / ownership->tile % grid.rows +
           entry->column / ownership->tile % grid.columns * grid.rows;
}

Status send_to_holders(const Space *space, const Entries *entries, Entries *own) {
    Context *context = space->context;
    reserve(context, &own->items, &own->capacity, 2 * entries->count, sizeof(Entry));
    TRY(agree(context));
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        for (int64_t i = first; i < end; i++) {
            own->items[own->count++] = entries->items[i];
        }
        for (int64_t i = first; i < end; i++) {
            Entry mirror = entries->items[i];
            if (mirror.row != mirror.column) {
                mirror.row = entries->items[i].column;
                mirror.column = entries->items[i].row;
                mirror.value = mirror.part == 0 ? mirror.value : -mirror.value;
                own->items[own->count++] = mirror;
            }
        }
    }
    return entries_route(context, own, holder_of, space->ownership, own);
}

int64_t offset_in_vector(const Space *space, const Entry *entry) {
    const Block *block = &space->blocks[space->local_index[entry->block]];
    return block->offset + block_offset(block, entry->row, entry->column, entry->part);
}

Status entries_to_vector(const Space *space, const Entries *entries, double *a) {
    Entries own = {0};
    const Status status = send_to_holders(space, entries, &own);
    array_zero(space->length, a);
    for (int64_t i = 0; i < own.count && status == OK; i++) {
        a[offset_in_vector(space, &own.items[i])] += own.items[i].value;
    }
    entries_free(&own);
    return status;
}

/* Reads the lower triangle by columns, which gives the upper by rows. */
static Status block_to_entries(Context *context, const Block *block, const double *a, Entries *entries) {
    const Layout *layout = &block->shape.layout;
    const bool is_matrix = traits_of(block->kind)->is_matrix;
    const int parts = block->shape.parts;
    for (int j = 0; j < layout->columns; j++) {
        const int32_t row = cycle_global(layout->across, j);
        for (int i = cycle_count(layout->down, row); i < layout->rows; i++) {
            const int32_t column = cycle_global(layout->down, i);
            for (int part = 0; part < (row == column ? 1 : parts); part++) {
                const double value = (part == 0 ? 1 : -1) * a[(i + (int64_t)j * layout->rows) * parts + part];
                if (value != 0) {
                    TRY(entries_append(
                        context, entries,
                        (Entry){block->id, 0, is_matrix ? row : column, column, value, part, 0}));
                }
            }
        }
    }
    return OK;
}

Status vector_to_entries(const Space *space, const double *a, Entries *entries) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        if (block->id >= 0) {
            TRY(block_to_entries(space->context, block, a + block->offset, entries));
        }
    }
    return OK;
}
