#include "product/precise/precise_space.h"

#include <string.h>

static bool is_held_here(const PreciseSpace *space, int64_t id) {
    const Holder holder = space->holders[id];
    const int member = space->context->rank - holder.first;
    return member >= 0 && member < holder.ranks && space->problem->blocks[id].order > 0;
}

static Status list_blocks(Pool *pool, PreciseSpace *space) {
    const Problem *problem = space->problem;
    int first_of_group = space->context->rank;
    int64_t count = 0;
    for (int64_t id = 0; id < problem->block_count; id++) {
        const BlockSpec spec = stored_spec(problem->blocks[id]);
        space->degree += spec.order > 0 ? precise_cone_of(spec.kind)->degree(spec.order) : 0;
        count += is_held_here(space, id);
        if (is_held_here(space, id) && space->holders[id].ranks > 1) {
            first_of_group = space->holders[id].first;
        }
    }
    space->group = comm_split(space->context, first_of_group);
    space->blocks = NEW(pool, PreciseBlock, count);
    space->cuts = NEW(pool, int, 2 * (int64_t)space->group.size);
    TRY(agree(space->context));
    for (int32_t id = 0; id < problem->block_count; id++) {
        const BlockSpec spec = stored_spec(problem->blocks[id]);
        if (is_held_here(space, id)) {
            space->blocks[space->block_count++] =
                (PreciseBlock){id,
                               spec,
                               precise_cone_of(spec.kind),
                               space->length,
                               length_of(spec),
                               .group = space->holders[id].ranks > 1 ? &space->group : NULL};
            space->length += length_of(spec);
            space->work_length = MAX(space->work_length, precise_work_length(spec));
        }
    }
    return OK;
}

static int first_holder(const Entry *entry, const void *holders) {
    return ((const Holder *)holders)[entry->block].first;
}

Status precise_space_deliver(const PreciseSpace *space, Entries *terms) {
    Context *context = space->context;
    TRY(entries_route(context, terms, first_holder, space->holders, terms));
    const PreciseBlock *shared = NULL;
    for (EACH_PRECISE_BLOCK(block, space)) {
        shared = block->group ? block : shared;
    }
    Entries copy = {0};
    if (shared) {
        copy = entries_of_block(terms, shared->id);
        comm_broadcast(shared->group, &copy.count, sizeof copy.count, 0);
    }
    if (shared && !leads(shared) &&
        reserve(context, &terms->items, &terms->capacity, terms->count + copy.count + 1, sizeof(Entry)) ==
            OK) {
        copy.items = terms->items + terms->count;
        terms->count += copy.count;
    }
    TRY(agree(context));
    if (shared) {
        comm_broadcast(shared->group, copy.items, (size_t)copy.count * sizeof(Entry), 0);
    }
    entries_sort(context, terms);
    return agree(context);
}

Status list_stored_terms(const PreciseSpace *space, const Entries *given, double factor, Entries *stored) {
    for (int64_t i = 0; i < given->count; i++) {
        Entry images[2];
        const int count =
            stored_images(space->problem->blocks[given->items[i].block], given->items[i], images);
        for (int k = 0; k < count && images[k].value != 0; k++) {
            images[k].value *= count > 1 ? factor : 1;
            TRY(entries_append(space->context, stored, images[k]));
        }
    }
    return OK;
}

/* Returns how many entries the constraints have. It lists them if there is room, with their offsets in place
 * of their positions. */
static int64_t list_entries(PreciseSpace *space, PreciseBlock *block, int64_t first_entry) {
    const Entries terms = entries_of_block(&space->data.entries, block->id);
    int64_t next = first_entry;
    block->count = 0;
    for (int64_t i = 0, matrix = OBJECTIVE; i < terms.count; i = terms_end(&terms, i)) {
        const Entry *term = &terms.items[i];
        block->count += term->matrix != matrix;
        matrix = term->matrix;
        next += matrix != OBJECTIVE;
        if (matrix != OBJECTIVE && block->start) {
            block->constraints[block->count - 1] = term->matrix - 1;
            block->start[block->count] = next;
            space->entry_positions[next - 1] = offset_in(block->spec, term->row, term->column);
        }
    }
    return next - first_entry;
}

/* `numbers` has 1 + the position of each offset, and is left as zeros. */
static void number_positions(PreciseSpace *space, PreciseBlock *block, int32_t *numbers) {
    Positions *all = &block->positions;
    const bool is_matrix = traits_of(block->spec.kind)->is_matrix;
    for (int32_t j = block->count - 1; j >= 0; j--) {
        for (int64_t k = block->start[j]; k < block->start[j + 1]; k++) {
            const int32_t offset = space->entry_positions[k];
            if (numbers[offset] == 0) {
                const int32_t row = offset % block->spec.order;
                const int32_t column = is_matrix ? offset / block->spec.order : row;
                all->rows[all->count] = row;
                all->columns[all->count] = column;
                all->offsets[all->count] = offset;
                all->mirrors[all->count] = offset_in(block->spec, column, row);
                numbers[offset] = ++all->count;
            }
            space->entry_positions[k] = numbers[offset] - 1;
        }
        block->needed[j] = all->count;
    }
    for (int32_t p = 0; p < all->count; p++) {
        numbers[all->offsets[p]] = 0;
    }
}

static Status find_patterns(Pool *pool, PreciseSpace *space) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    int32_t *numbers = NEW(&scratch, int32_t, space->work_length / 2);
    space->entry_positions = NEW(pool, int32_t, space->data.entries.count);
    for (PreciseBlock *block = space->blocks; block < space->blocks + space->block_count; block++) {
        const int64_t entries = list_entries(space, block, space->entry_count);
        const int64_t most = MIN(entries, dimension_of(block->spec));
        int32_t *lists = NEW(pool, int32_t, 4 * most + 2 * (int64_t)block->count);
        block->start = NEW(pool, int64_t, block->count + 1);
        TRY(pool->context->error);
        block->positions = (Positions){0, lists, lists + most, lists + 2 * most, lists + 3 * most};
        block->constraints = lists + 4 * most;
        block->needed = block->constraints + block->count;
        block->start[0] = space->entry_count;
        space->entry_count += list_entries(space, block, space->entry_count);
        number_positions(space, block, numbers);
    }
    return OK;
}

Status precise_space_create(Pool *pool, const Problem *problem, const Decimals *decimals,
                            const Holder *holders, PreciseSpace *space) {
    Context *context = pool->context;
    *space =
        (PreciseSpace){context, .problem = problem, .holders = holders, .m = (int)problem->constraint_count};
    TRY(list_blocks(pool, space));
    entries_copy(context, &decimals->b, &space->data.b);
    entries_sort(context, &space->data.b);
    list_stored_terms(space, &decimals->entries, 1, &space->data.entries);
    TRY(agree(context));
    TRY(precise_space_deliver(space, &space->data.entries));
    find_patterns(pool, space);
    return agree(context);
}

void precise_space_destroy(PreciseSpace *space) {
    if (space->group.size > 0) {
        comm_dissolve(&space->group);
    }
    decimals_free(&space->data);
    *space = (PreciseSpace){0};
}

Interval own_part(const PreciseBlock *block, int64_t count) {
    const int rank = block->group ? block->group->rank : 0;
    const int size = block->group ? block->group->size : 1;
    return (Interval){(int)(count * rank / size), (int)(count * (rank + 1) / size)};
}
