/* All blocks of a solution in one exchange, where sdpmpi_get_block() takes one for each. */
#include "python/bridge/bridge.h"

#include "api/handle.h"
#include "model/block_factor.h"

static int owner_of(const Entry *entry, const void *owners) {
    return (int)((const int64_t *)owners)[entry->block];
}

static Status get_side(sdpmpi_solver *solver, Entries *entries, const int64_t *owners, const int64_t *offsets,
                       int64_t length, double *out) {
    Context *context = &solver->context;
    TRY(owners ? entries_send(context, entries, owner_of, owners, entries) : OK);
    for (int64_t k = 0; k < entries->count; k++) {
        const Entry *entry = &entries->items[k];
        put_entry(solver->file.problem.blocks[entry->block], entry, out + offsets[entry->block]);
    }
    if (!owners) {
        comm_reduce(context, out, length, MPI_SUM);
    }
    return OK;
}

int sdpmpi_python_get_blocks(sdpmpi_solver *solver, const int64_t *owners, const int64_t *offsets,
                             int64_t length, double *x, double *s) {
    Context *context = begin_call(solver);
    Solution *solution = &solver->solution;
    solver->is_sorted = false;
    solution_expand(context, &solver->file.problem, solution);
    if (agree(context) == OK && get_side(solver, &solution->x, owners, offsets, length, x) == OK) {
        get_side(solver, &solution->s, owners, offsets, length, s);
    }
    return code_of(context->error);
}
