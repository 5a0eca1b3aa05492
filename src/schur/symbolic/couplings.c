#include "schur/symbolic/couplings.h"

#include "schur/symbolic/incidence.h"

#include <math.h>

/* Returns where its members go. */
static int64_t add_coupling(int32_t block, int64_t size, bool is_border, Couplings *couplings) {
    const int64_t first = couplings->start[couplings->count];
    couplings->is_border[couplings->count] = is_border;
    couplings->blocks[couplings->count++] = block;
    couplings->start[couplings->count] = first + size;
    const double coupled = is_border ? 0 : (double)size;
    couplings->largest = fmax(couplings->largest, coupled);
    couplings->pairs += coupled * coupled;
    return first;
}

static void list_block(const Entries *entries, Incidence incidence, Couplings *couplings) {
    int64_t next = add_coupling(entries->items[incidence.first].block, (int64_t)incidence.constraints,
                                !incidence.whole, couplings);
    for (int64_t i = incidence.first; i < incidence.end; i = entries_matrix_end(entries, i)) {
        couplings->members[next++] = entries->items[i].matrix - 1;
    }
}

static void list_coordinates(const Entries *entries, Incidence incidence, Couplings *couplings) {
    const Entry *first = entries->items + incidence.first;
    int64_t *next = incidence.met;
    for (int row = 0; row < incidence.spec.order; row++) {
        const int64_t size = incidence.met[row];
        next[row] =
            size > 0 ? add_coupling(first->block, size, (double)size > incidence.dense_count, couplings) : -1;
    }
    for (const Entry *entry = first; entry < entries->items + incidence.end; entry++) {
        couplings->members[next[entry->row]++] = entry->matrix - 1;
    }
}

Status list_couplings(Pool *pool, const Problem *problem, double dense_count, Couplings *couplings) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    int64_t *workspace = incidence_workspace(pool, problem);
    const int64_t most =
        entries->count + 2 * (int64_t)entries_block_range(entries).count; /* The terms count too. */
    *couplings = (Couplings){.blocks = NEW(pool, int32_t, most),
                             .start = NEW(pool, int64_t, most + 1),
                             .members = NEW(pool, int32_t, 3 * entries->count),
                             .is_border = NEW(pool, bool, most)};
    TRY(agree(context));
    for (int64_t first = 0; first < entries->count;) {
        const Incidence incidence = count_incidence(problem, first, dense_count, workspace);
        for (int i = 0; incidence.constraints > 0 && i < (incidence.whole ? 1 : incidence.form.terms); i++) {
            list_block(entries, incidence, couplings);
        }
        if (incidence.constraints > 0 && !incidence.whole) {
            list_coordinates(entries, incidence, couplings);
        }
        first = incidence.end;
    }
    couplings->largest = comm_max(context, couplings->largest);
    couplings->pairs = comm_sum(context, couplings->pairs);
    return OK;
}
