#include "schur/symbolic/structure.h"

#include "base/array.h"
#include "base/comm/index_set.h"

#include <math.h>

int assembled_position(const SchurStructure *structure, int32_t constraint) {
    const Subdomain *subdomain = structure->subdomain;
    if (!subdomain) {
        return structure->position[constraint];
    }
    const int64_t i = find_number(subdomain->numbers, subdomain->count, constraint);
    return i < 0 ? -1 : subdomain->position[i];
}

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
    comm_reduce(context, counts, m + 1, MPI_SUM);
    for (int i = 0; i < m; i++) {
        weights[i] = (Ranked){counts[i + 1], i};
    }
    sort_heaviest_first(m, weights);
    for (int i = 0; i < m; i++) {
        position[weights[i].index] = i;
    }
    return OK;
}

/* The ranks hold the blocks in order. */
static Status number_borders(Pool *pool, int64_t block_count, int64_t own_borders,
                             SchurStructure *structure) {
    Context *context = pool->context;
    structure->first_border = NEW(pool, int, block_count);
    TRY(agree(context));
    int next = structure->constraints + (int)comm_sum_below(context, own_borders);
    for (const HeldLoad *held = structure->loads; held < structure->loads + structure->load_count; held++) {
        structure->first_border[held->block] = next;
        next += (int)held->load.borders;
    }
    comm_reduce_as(context, structure->first_border, block_count, MPI_INT, MPI_SUM);
    return OK;
}

Status measure_loads(Pool *pool, const Problem *problem, double dense_count, SchurStructure *structure) {
    Context *context = pool->context;
    const Entries *entries = &problem->entries;
    int64_t *workspace = incidence_workspace(pool, problem);
    *structure = (SchurStructure){(int)problem->constraint_count, .dense_count = dense_count,
                                  .loads = NEW(pool, HeldLoad, entries_block_range(entries).count)};
    TRY(agree(context));
    BlockLoad own = {0};
    for (int64_t first = 0; first < entries->count;) {
        const Incidence incidence = count_incidence(problem, first, dense_count, workspace);
        BlockLoad load = {incidence.constraints, (double)(incidence.end - incidence.first),
                          .products = incidence.constraints * (incidence.constraints + 1) / 2};
        formulas_for(incidence.form)->predict(&incidence, entries, &load);
        structure->loads[structure->load_count++] = (HeldLoad){entries->items[first].block, load};
        own.entries += load.entries;
        own.cost += ceil(load.cost); /* whole numbers have the same sum on any ranks */
        own.borders += load.borders;
        own.positive_borders += load.positive_borders;
        first = incidence.end;
    }
    structure->entries = comm_sum(context, own.entries);
    structure->assembly_cost = comm_sum(context, own.cost);
    structure->order = structure->constraints + (int)comm_sum(context, own.borders);
    structure->negative_pivots = (int)comm_sum(context, own.borders - own.positive_borders);
    return has_border(structure) ? number_borders(pool, problem->block_count, (int64_t)own.borders, structure)
                                 : OK;
}
