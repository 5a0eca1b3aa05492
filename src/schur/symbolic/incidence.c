#include "schur/symbolic/incidence.h"

int64_t *incidence_workspace(Pool *pool, const Problem *problem) {
    int longest = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        longest = MAX(longest, problem->blocks[block].order);
    }
    return NEW(pool, int64_t, longest);
}

Incidence count_incidence(const Problem *problem, int64_t first, double dense_count, int64_t *workspace) {
    const Entries *entries = &problem->entries;
    const BlockSpec spec = problem->blocks[entries->items[first].block];
    Incidence incidence = {
        .spec = spec,
        .form = schur_form_of(spec),
        .dense_count = dense_count,
        .first = entries->items[first].matrix == OBJECTIVE ? entries_matrix_end(entries, first) : first,
        .end = entries_block_end(entries, first),
        .met = workspace,
    };
    for (int row = 0; row < incidence.spec.order; row++) {
        incidence.met[row] = 0;
    }
    for (int64_t i = incidence.first; i < incidence.end; i++) {
        incidence.met[entries->items[i].row]++;
        incidence.constraints +=
            i == incidence.first || entries->items[i].matrix != entries->items[i - 1].matrix;
    }
    const SchurForm form = incidence.form;
    incidence.whole = form.diagonals == 0 || (form.terms > 0 && incidence.constraints <= dense_count);
    return incidence;
}
