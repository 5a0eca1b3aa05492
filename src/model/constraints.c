#include "model/constraints.h"

Status find_constraints_of(Pool *pool, Pool *entry_pool, int64_t total, const Entries *entries,
                           SetExtent extent, Constraints *constraints) {
    constraints->of_entry = NEW(entry_pool, int32_t, entries->count);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < entries->count; i++) {
        constraints->of_entry[i] = entries->items[i].matrix - 1;
    }
    return index_set_create(pool, total, extent, entries->count, constraints->of_entry, &constraints->set);
}

Status find_constraints_met(Pool *pool, const Problem *problem, Constraints *constraints) {
    return find_constraints_of(pool, pool, problem->constraint_count, &problem->entries, SET_WHOLE_IF_SHORT,
                               constraints);
}

void mark_used_constraints(Context *context, const Problem *problem, bool *marks) {
    for (const Entry *e = problem->entries.items; e < problem->entries.items + problem->entries.count; e++) {
        if (e->matrix != OBJECTIVE) {
            marks[e->matrix - 1] = true;
        }
    }
    comm_reduce_flags(context, true, marks, problem->constraint_count);
}

Status constraints_take(Pool *pool, const Constraints *constraints, const double *range, double **values) {
    *values = NEW(pool, double, constraints->set.count);
    TRY(agree(pool->context));
    index_set_take(&constraints->set, range, *values);
    return OK;
}
