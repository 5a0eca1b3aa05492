#include "schur/symbolic/couplings.h"

#include "schur/symbolic/incidence.h"

#include <math.h>

/* Returns where its members go. */
static int64_t add_clique(int32_t block, int64_t size, bool is_border, Cliques *cliques) {
    const int64_t first = cliques->start[cliques->count];
    cliques->is_border[cliques->count] = is_border;
    cliques->blocks[cliques->count++] = block;
    cliques->start[cliques->count] = first + size;
    const double coupled = is_border ? 0 : (double)size;
    cliques->largest = fmax(cliques->largest, coupled);
    cliques->pairs += coupled * coupled;
    return first;
}

static void list_block(const Entries *entries, Incidence incidence, Cliques *cliques) {
    int64_t next = add_clique(entries->items[incidence.first].block, (int64_t)incidence.constraints,
                              !incidence.whole, cliques);
    for (int64_t i = incidence.first; i < incidence.end; i = entries_matrix_end(entries, i)) {
        cliques->members[next++] = entries->items[i].matrix - 1;
    }
}

static void list_coordinates(const Entries *entries, Incidence incidence, Cliques *cliques) {
    const Entry *first = entries->items + incidence.first;
    int64_t *next = incidence.met;
    for (int row = 0; row < incidence.spec.order; row++) {
        const int64_t size = incidence.met[row];
        next[row] =
            size > 0 ? add_clique(first->block, size, (double)size > incidence.dense_count, cliques) : -1;
    }
    for (const Entry *entry = first; entry < entries->items + incidence.end; entry++) {
        cliques->members[next[entry->row]++] = entry->matrix - 1;
    }
}

Status list_cliques(Pool *pool, const Problem *problem, double dense_count, Cliques *cliques) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    int64_t *workspace = incidence_workspace(pool, problem);
    const int64_t most =
        entries->count + 2 * (int64_t)entries_block_range(entries).count; /* with the terms */
    *cliques = (Cliques){.blocks = NEW(pool, int32_t, most),
                         .start = NEW(pool, int64_t, most + 1),
                         .members = NEW(pool, int32_t, 3 * entries->count),
                         .is_border = NEW(pool, bool, most)};
    TRY(agree(context));
    for (int64_t first = 0; first < entries->count;) {
        const Incidence incidence = count_incidence(problem, first, dense_count, workspace);
        for (int i = 0; incidence.constraints > 0 && i < (incidence.whole ? 1 : incidence.form.terms); i++) {
            list_block(entries, incidence, cliques);
        }
        if (incidence.constraints > 0 && !incidence.whole) {
            list_coordinates(entries, incidence, cliques);
        }
        first = incidence.end;
    }
    cliques->largest = team_max(context, cliques->largest);
    cliques->pairs = team_sum(context, cliques->pairs);
    return OK;
}
