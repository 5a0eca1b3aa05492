#include "plan/subdomain_plan.h"

#include "base/rates.h"
#include "schur/symbolic/neighbours.h"

#include <math.h>

/* A larger one is work for dense kernels, and makes the ordering slow. */
static const double LARGEST_COUPLING = 1000;

/* Neighbours are sought if the separators add this share to a rank's work, and there are blocks to choose
 * from. */
static const double NOTABLE_SHARE = 0.2;
static const double LEAST_BLOCKS_PER_RANK = 8;

/* The factor with its indices, and M twice, which is no fuller. */
static const double BYTES_PER_ENTRY = 42;
static const double BYTES_PER_ROW = 150;

static bool has_groups(const Ownership *ownership) {
    bool found = false;
    for (int64_t block = 0; block < ownership->block_count; block++) {
        found |= ownership->owners[block].ranks > 1;
    }
    return found;
}

/* Blocks that follow each other in the file are mostly neighbours already. */
static Status cut_well(Pool *pool, const Couplings *couplings, const SchurStructure *structure,
                       Scaling scaling, Ownership *ownership, Separators *separators) {
    const int ranks = ownership->ranks;
    TRY(find_separators(pool, couplings, structure->constraints, ownership, separators));
    if (separators->elapsed <= NOTABLE_SHARE * (ownership->busiest_cost + structure->assembly_cost / ranks) ||
        (double)ownership->block_count < LEAST_BLOCKS_PER_RANK * ranks) {
        return OK;
    }
    Ownership moved;
    Separators others;
    TRY(gather_neighbours(pool, couplings, ownership, scaling, &moved));
    TRY(find_separators(pool, couplings, structure->constraints, &moved, &others));
    if (others.elapsed < separators->elapsed) {
        *ownership = moved;
        *separators = others;
    }
    return OK;
}

/* No rank helps another to assemble, so one with more than its share holds the others up. */
static Status add_up(Context *context, const Ownership *ownership, const Separators *separators,
                     const SubdomainSize *sizes, SchurPlan *plan) {
    SchurStructure *structure = &plan->structure;
    const int ranks = ownership->ranks;
    SCOPED(pool_release) Pool pool = {.context = context};
    double *assembly = NEW(&pool, double, ranks);
    TRY(agree(context));
    for (const HeldLoad *held = structure->loads; held < structure->loads + structure->load_count; held++) {
        assembly[ownership->owners[held->block].first_rank] += held->load.cost;
    }
    comm_reduce(context, assembly, ranks, MPI_SUM);
    structure->fill = (Fill){.entries = separators->entries};
    structure->subdomain_bytes = separators->bytes;
    plan->cost = (BackendCost){separators->cost, COST_DENSE_SOLVE_ENTRY * separators->entries, 0};
    for (int rank = 0; rank < ranks; rank++) {
        const SubdomainSize size = sizes[rank];
        const BackendCost own = supernodal_cost(size.rows, size.fill);
        plan->cost.factor += own.factor;
        plan->cost.solve += own.solve;
        plan->cost.elapsed = fmax(plan->cost.elapsed, separators->elapsed + own.elapsed + assembly[rank] -
                                                          structure->assembly_cost / ranks);
        structure->fill.entries += size.fill.entries;
        structure->fill.flops += size.fill.flops;
        structure->subdomain_bytes[rank] += BYTES_PER_ENTRY * size.fill.entries + BYTES_PER_ROW * size.rows;
    }
    return OK;
}

Status plan_subdomains(Pool *pool, const Couplings *couplings, Scaling scaling, double most,
                       Ownership *ownership, SchurPlan *plan) {
    SchurStructure *structure = &plan->structure;
    if (has_border(structure) || couplings->largest > LARGEST_COUPLING || has_groups(ownership)) {
        return OK;
    }
    Separators separators;
    TRY(cut_well(pool, couplings, structure, scaling, ownership, &separators));
    if (separators.cost > most) {
        return OK;
    }
    Subdomain *own = NEW(pool, Subdomain, 1);
    SubdomainSize *sizes = NEW(pool, SubdomainSize, ownership->ranks);
    TRY(agree(pool->context));
    TRY(order_subdomains(pool, couplings, structure->constraints, ownership, &separators, own, sizes));
    plan->backend = &SUBDOMAIN_BACKEND;
    structure->subdomain = own;
    return add_up(pool->context, ownership, &separators, sizes, plan);
}
