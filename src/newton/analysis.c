#include "newton/analysis.h"

#include "base/team.h"
#include "newton/kernel.h"

#include <math.h>
#include <stdlib.h>

static BlockLoad load_of(BlockSpec spec, const Entries *entries, int64_t first, int64_t end) {
    if (entries->items[first].matrix == OBJECTIVE) {
        first = entries_matrix_end(entries, first);
    }
    BlockLoad load = {.entries = (double)(end - first)};
    for (int64_t i = first; i < end; i = entries_matrix_end(entries, i)) {
        load.constraints++;
    }
    const ConeTraits *traits = traits_of(spec.kind);
    if (!traits->is_matrix) {
        load.cost = vector_column_cost(load.entries, load.entries * load.entries / spec.order / 2);
        return load;
    }
    for (int64_t i = first, next = 0; i < end; i = next) {
        next = entries_matrix_end(entries, i);
        const ColumnSize size = {
            .order = (double)spec.order * traits->parts,
            .terms = fmin((double)(next - i), spec.order) * traits->parts,
            .own_entries = (double)(next - i),
            .later_entries = load.entries / 2,
            .later_constraints = load.constraints / 2,
        };
        load.cost += matrix_column_cost(size);
    }
    return load;
}

typedef struct {
    double entries;
    int constraint;
} Weight;

static int heavier_first(const void *a, const void *b) {
    const Weight *first = a;
    const Weight *second = b;
    if (first->entries != second->entries) {
        return first->entries > second->entries ? -1 : 1;
    }
    return first->constraint - second->constraint;
}

/* A column of M pairs its constraint with all later ones, at a cost that grows with their entries but is
 * capped in its own. So the heavy constraints go first. */
static Status order_by_weight(Pool *scratch, const Problem *problem, int *position) {
    const int m = (int)problem->constraint_count;
    double *counts = NEW(scratch, double, m + 1);
    Weight *weights = NEW(scratch, Weight, m);
    TRY(agree(scratch->context));
    for (int64_t i = 0; i < problem->entries.count; i++) {
        const Entry *entry = &problem->entries.items[i];
        counts[entry->matrix] += traits_of(problem->blocks[entry->block].kind)->is_matrix;
    }
    team_reduce(scratch->context, counts, m + 1, MPI_SUM);
    for (int i = 0; i < m; i++) {
        weights[i] = (Weight){counts[i + 1], i};
    }
    qsort(weights, (size_t)m, sizeof *weights, heavier_first);
    for (int i = 0; i < m; i++) {
        position[weights[i].constraint] = i;
    }
    return OK;
}

Status analyse(Pool *pool, const Problem *problem, BackendKind wanted, Analysis *analysis) {
    Context *context = pool->context;
    const double m = (double)problem->constraint_count;
    (void)wanted;
    *analysis = (Analysis){
        .backend = BACKEND_DENSE,
        .order = (int)problem->constraint_count,
        .position = NEW(pool, int, problem->constraint_count),
        .loads = NEW(pool, BlockLoad, problem->block_count),
        .factor_cost = m * m * (m / 3 + 60),
        .solve_cost = 40 * m * m,
    };
    TRY(agree(context));
    const Entries *entries = &problem->entries;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        const int32_t block = entries->items[first].block;
        analysis->loads[block] = load_of(problem->blocks[block], entries, first, end);
    }
    team_reduce(context, (double *)analysis->loads,
                problem->block_count * (int64_t)(sizeof(BlockLoad) / sizeof(double)), MPI_SUM);
    for (int64_t block = 0; block < problem->block_count; block++) {
        analysis->entries += analysis->loads[block].entries;
        analysis->assembly_cost += analysis->loads[block].cost;
    }
    Pool scratch = {.context = context};
    const Status status = order_by_weight(&scratch, problem, analysis->position);
    pool_release(&scratch);
    return status;
}

bool is_shared(const Analysis *analysis, const Problem *problem, const Plan *plan, int64_t block) {
    const BlockLoad load = analysis->loads[block];
    const BlockSpec spec = problem->blocks[block];
    if (plan->ranks == 1 || load.constraints == 0) {
        return false;
    }
    const bool costly = load.cost > analysis->assembly_cost / plan->ranks / 16;
    if (!traits_of(spec.kind)->is_matrix) {
        const double entries_of_m = load.entries * load.entries / spec.order;
        return costly && entries_of_m > 16 * load.entries * plan->ranks;
    }
    const double scaling_size = (double)spec.order * spec.order * plan->ranks;
    const bool cheaper_to_send_scaling = load.constraints * load.constraints > 8 * scaling_size;
    return plan->owners[block].ranks > 1 || costly || cheaper_to_send_scaling;
}
