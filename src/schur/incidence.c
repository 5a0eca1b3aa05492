#include "schur/incidence.h"

int64_t *census_workspace(Pool *pool, const Problem *problem) {
    int longest = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        longest = MAX(longest, problem->blocks[block].order);
    }
    return NEW(pool, int64_t, longest);
}

Census take_census(const Problem *problem, int64_t first, double crowd, int64_t *workspace) {
    const Entries *entries = &problem->entries;
    Census census = {
        .spec = problem->blocks[entries->items[first].block],
        .first = entries->items[first].matrix == OBJECTIVE ? entries_matrix_end(entries, first) : first,
        .end = entries_block_end(entries, first),
        .met = workspace,
    };
    for (int row = 0; row < census.spec.order; row++) {
        census.met[row] = 0;
    }
    for (int64_t i = census.first; i < census.end; i++) {
        census.met[entries->items[i].row]++;
        census.constraints += i == census.first || entries->items[i].matrix != entries->items[i - 1].matrix;
    }
    const ConeTraits *traits = traits_of(census.spec.kind);
    census.whole = traits->is_matrix || (!traits->is_separable && census.constraints <= crowd);
    return census;
}
