#include "product/transfer.h"

#include "base/array.h"

#include <math.h>
#include <string.h>

enum {
    BATCH = 1 << 15, /* A point is as large as a dense matrix, so its entries travel this many at a time. */
    RUN = 1 << 10,
    LEAST_GROUP_TO_DEAL = 4,
};

static Entry mirror_of(Entry entry) {
    return (Entry){
        entry.block, entry.matrix,      entry.column, entry.row, entry.part == 0 ? entry.value : -entry.value,
        entry.part,  .line = entry.line};
}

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

typedef struct {
    const Ownership *ownership;
    const Entry *first;
} Deal;

static int member_in_turn(const Entry *entry, const void *data) {
    const Deal *deal = data;
    const Owners owners = deal->ownership->owners[entry->block];
    return owners.first_rank + (int)((uint32_t)((entry - deal->first) / RUN) % (uint32_t)owners.ranks);
}

static bool has_large_group(const Ownership *ownership) {
    bool found = false;
    for (int64_t block = 0; block < ownership->block_count; block++) {
        found |= ownership->owners[block].ranks >= LEAST_GROUP_TO_DEAL;
    }
    return found;
}

/* These two write a matrix's entries with their mirror images, and return how many that makes. */
static int64_t mirror(const Entry *entries, int64_t count, Entry *out) {
    int64_t written = 0;
    for (; written < count; written++) {
        out[written] = entries[written];
    }
    for (const Entry *entry = entries; entry < entries + count; entry++) {
        if (entry->row != entry->column) {
            out[written++] = mirror_of(*entry);
        }
    }
    return written;
}

/* Sorted entries come out sorted, which spares merging them. `next` has a number more than there are rows. */
static int64_t mirror_by_rows(const Entry *entries, int64_t count, int order, int64_t *next, Entry *out) {
    memset(next, 0, (size_t)(order + 1) * sizeof *next);
    for (const Entry *entry = entries; entry < entries + count; entry++) {
        next[entry->row + 1]++;
        next[entry->column + 1] += entry->row != entry->column;
    }
    for (int row = 0; row < order; row++) {
        next[row + 1] += next[row];
    }
    for (const Entry *entry = entries; entry < entries + count; entry++) {
        out[next[entry->row]++] = *entry;
        if (entry->row != entry->column) {
            out[next[entry->column]++] = mirror_of(*entry);
        }
    }
    return next[order];
}

static int largest_matrix_order(const Ownership *ownership) {
    int order = 0;
    for (const BlockSpec *spec = ownership->blocks; spec < ownership->blocks + ownership->block_count;
         spec++) {
        order = MAX(order, traits_of(spec->kind)->is_matrix ? spec->order : 0);
    }
    return order;
}

/* One rank has all of a block's entries. Dealing them out in runs costs it far less than to place each. */
Status send_to_holders(const Space *space, const Entries *entries, Entries *own) {
    Context *context = space->context;
    SCOPED(entries_free) Entries dealt = {0};
    if (has_large_group(space->ownership)) {
        TRY(entries_send(context, entries, member_in_turn, &(Deal){space->ownership, entries->items},
                         &dealt));
        entries = &dealt;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    int64_t *next = NEW(&pool, int64_t, largest_matrix_order(space->ownership) + 1);
    reserve(context, &own->items, &own->capacity, 2 * entries->count, sizeof(Entry));
    TRY(agree(context));
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_matrix_end(entries, first);
        const BlockSpec spec = space->ownership->blocks[entries->items[first].block];
        const bool is_dense = traits_of(spec.kind)->is_matrix && end - first >= spec.order;
        own->count += is_dense ? mirror_by_rows(entries->items + first, end - first, spec.order, next,
                                                own->items + own->count)
                               : mirror(entries->items + first, end - first, own->items + own->count);
    }
    return entries_route(context, own, holder_of, space->ownership, own);
}

int64_t offset_in_vector(const Space *space, const Entry *entry) {
    const Block *block = &space->blocks[space->local_index[entry->block]];
    return block->offset + block_offset(block, entry->row, entry->column, entry->part);
}

/* Adds the adjoint to the lower triangles of the matrices, whose diagonals were halved. */
static void complete_triangles(const Space *space, double *a) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        if (block->shape.layout.grid) {
            array_copy(block->shape.length, a + block->offset, block->work);
            matrix_add_hermitian_part(&block->shape, 2, block->work, 0, a + block->offset);
        }
    }
}

/* On a grid only the lower triangle travels. It is mostly at home already, as vector_to_entries() read it. */
static void add_entry(const Space *space, const Entry *entry, double *a) {
    const bool is_diagonal = entry->row == entry->column;
    const bool is_on_grid = space->ownership->owners[entry->block].ranks > 1;
    a[offset_in_vector(space, entry)] += is_on_grid && is_diagonal ? entry->value / 2 : entry->value;
    if (!is_on_grid && !is_diagonal) {
        const Entry mirror = mirror_of(*entry);
        a[offset_in_vector(space, &mirror)] += mirror.value;
    }
}

Status entries_to_vector(const Space *space, const Entries *entries, double *a) {
    Context *context = space->context;
    SCOPED(entries_free) Entries foreign = {0};
    array_zero(space->problem_length, a);
    for (int64_t next = 0; !comm_all(context, next == entries->count);) {
        reserve(context, &foreign.items, &foreign.capacity, MIN(entries->count, BATCH), sizeof(Entry));
        TRY(agree(context));
        for (foreign.count = 0; next < entries->count && foreign.count < BATCH; next++) {
            const Entry *entry = &entries->items[next];
            const Entry lower = entry->row < entry->column ? mirror_of(*entry) : *entry;
            if (holder_of(&lower, space->ownership) == context->rank) {
                add_entry(space, &lower, a);
            } else {
                foreign.items[foreign.count++] = lower;
            }
        }
        TRY(entries_send(context, &foreign, holder_of, space->ownership, &foreign));
        for (int64_t i = 0; i < foreign.count; i++) {
            add_entry(space, &foreign.items[i], a);
        }
    }
    complete_triangles(space, a);
    return OK;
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
                        (Entry){block->id, 0, is_matrix ? row : column, column, value, .part = part}));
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

/* The position of a block's number k on this rank, in either triangle. */
static Entry entry_at(const Block *block, int64_t k) {
    const Layout *layout = &block->shape.layout;
    const int64_t number = k / block->shape.parts;
    const int row = cycle_global(layout->down, (int)(number % layout->rows));
    const int column =
        traits_of(block->kind)->is_matrix ? cycle_global(layout->across, (int)(number / layout->rows)) : row;
    return (Entry){block->id, OBJECTIVE, row, column, 0, .part = (uint8_t)(k % block->shape.parts)};
}

static int64_t list_coordinates(const Space *space, int64_t *offsets, double *weights) {
    int64_t count = 0;
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        for (int64_t k = 0; block->id >= 0 && k < block->shape.length; k++) {
            const Entry at = entry_at(block, k);
            const bool is_listed = at.row > at.column || (at.row == at.column && at.part == 0);
            if (is_listed && offsets) {
                offsets[count] = block->offset + k;
                weights[count] = at.row == at.column ? 1 : M_SQRT2;
            }
            count += is_listed;
        }
    }
    return count;
}

Basis basis_make(Pool *pool, const Space *space) {
    const int64_t count = list_coordinates(space, NULL, NULL);
    const Basis basis = {count, NEW(pool, int64_t, count), NEW(pool, double, count)};
    if (basis.offsets && basis.weights) {
        list_coordinates(space, basis.offsets, basis.weights);
    }
    return basis;
}

void vector_from_basis(const Space *space, Basis basis, const double *coordinates, double *out,
                       double *work) {
    array_zero(space->length, work);
    for (int64_t i = 0; i < basis.count; i++) {
        work[basis.offsets[i]] = basis.weights[i] * coordinates[i];
    }
    array_copy(space->length, work, out);
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        if (traits_of(block->kind)->is_matrix) {
            matrix_add_hermitian_part(&block->shape, 1, work + block->offset, 0, out + block->offset);
        }
    }
}

void weights_to_vector(const Space *space, RowValues weights, double *out) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        for (int64_t k = 0; block->id >= 0 && k < block->shape.length; k++) {
            const Entry entry = entry_at(block, k);
            const RowPair pair = row_values_of(weights, space->ownership->blocks, &entry);
            out[block->offset + k] = sqrt(weights.values[pair.first]) * sqrt(weights.values[pair.second]);
        }
    }
}

Status vector_to_diagonal(const Space *space, const double *a, Entries *diagonal) {
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        for (int row = 0; block->id >= 0 && row < block->shape.order; row++) {
            const int64_t offset = block_offset(block, row, row, 0);
            if (offset >= 0) {
                entries_append(
                    space->context, diagonal,
                    (Entry){block->id, OBJECTIVE, row, row, .value = fabs(a[block->offset + offset])});
            }
        }
    }
    return agree(space->context);
}
