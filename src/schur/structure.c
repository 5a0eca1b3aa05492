#include "schur/structure.h"

#include "base/array.h"

/* A column of M pairs its constraint with all later ones, at a cost that grows with their entries but is
 * capped in its own. So the heavy constraints go first. */
Status order_by_weight(Context *context, const Problem *problem, int *position) {
    SCOPED(pool_release) Pool scratch = {.context = context};
    const int m = (int)problem->constraint_count;
    double *counts = NEW(&scratch, double, m + 1);
    Ranked *weights = NEW(&scratch, Ranked, m);
    TRY(agree(context));
    const Entries *entries = &problem->entries;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const Entry *entry = &entries->items[first];
        end = entries_matrix_end(entries, first);
        counts[entry->matrix] +=
            schur_form_of(problem->blocks[entry->block]).is_product ? (double)(end - first) : 0;
    }
    team_reduce(context, counts, m + 1, MPI_SUM);
    for (int i = 0; i < m; i++) {
        weights[i] = (Ranked){counts[i + 1], i};
    }
    sort_heaviest_first(m, weights);
    for (int i = 0; i < m; i++) {
        position[weights[i].index] = i;
    }
    return OK;
}

Status measure_loads(Pool *pool, const Problem *problem, SchurStructure *structure) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    int64_t *workspace = incidence_workspace(pool, problem);
    structure->first_border = NEW(pool, int, problem->block_count);
    structure->loads = NEW(pool, BlockLoad, problem->block_count);
    TRY(agree(context));
    for (int64_t first = 0; first < entries->count;) {
        const Incidence incidence = count_incidence(problem, first, structure->dense_count, workspace);
        BlockLoad *load = &structure->loads[entries->items[first].block];
        *load = (BlockLoad){incidence.constraints, (double)(incidence.end - incidence.first),
                            .products = incidence.constraints * (incidence.constraints + 1) / 2};
        kernel_for(incidence.form)->predict(&incidence, entries, load);
        first = incidence.end;
    }
    team_reduce(context, (double *)structure->loads,
                problem->block_count * (int64_t)(sizeof(BlockLoad) / sizeof(double)), MPI_SUM);
    structure->order = structure->constraints;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const BlockLoad load = structure->loads[block];
        structure->entries += load.entries;
        structure->assembly_cost += load.cost;
        structure->first_border[block] = structure->order;
        structure->order += (int)load.borders;
        structure->negative_pivots += (int)(load.borders - load.positive_borders);
    }
    return OK;
}
