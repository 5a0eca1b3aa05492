#include "plan/assembly_plan.h"

#include <math.h>

/* A block is costly if its part of M takes more than this part of a rank's share of the assembly. */
static const double COSTLY_SHARE = 1.0 / 16;

/* Sharing a block pays where it has this many entries in M for each number that every rank must then be sent.
 */
static const double PRODUCTS_PER_ENTRY = 8;
static const double PRODUCTS_PER_SCALING_ENTRY = 4;

/* Assembly groups are whole ranks, so a split leaves one of them more than its share. It may be this much
 * more. */
static const double MOST_IMBALANCE = 1.04;

static bool is_worth_sharing(const SchurPlan *plan, BlockSpec spec, BlockLoad load, int ranks) {
    const bool dense = !plan->backend->is_sparse;
    const bool costly = load.cost > COSTLY_SHARE * plan->structure.assembly_cost / ranks;
    if (!schur_form_of(spec).is_product) {
        return dense && costly && load.products > PRODUCTS_PER_ENTRY * load.entries * ranks;
    }
    return costly || (dense && load.products > PRODUCTS_PER_SCALING_ENTRY * spec.order * spec.order * ranks);
}

/* Of one shared block, or summed over those before it. */
typedef struct {
    double cost;
    double products;
    double copied; /* the numbers that each member of its assembly group must be sent */
} Demand;

typedef struct {
    AssemblyGroup assemblers;
    int64_t first; /* Its blocks start here. */
    int64_t end;
} Assignment;

static Demand demand_of(const Demand *before, int64_t first, int64_t end) {
    return (Demand){before[end].cost - before[first].cost, before[end].products - before[first].products,
                    before[end].copied - before[first].copied};
}

/* The first half of the evenest split that pays, or no ranks. Each half is spared the other's data, but
 * entries of M that both have are then sent twice. */
static Assignment first_half(const Demand *before, double entries_of_m, Assignment whole) {
    const int ranks = whole.assemblers.count;
    Assignment best = {{whole.assemblers.first, 0}, whole.first, whole.first};
    for (int64_t cut = whole.first + 1; cut < whole.end; cut++) {
        const Demand halves[2] = {demand_of(before, whole.first, cut), demand_of(before, cut, whole.end)};
        const double share = (halves[0].cost + halves[1].cost) / ranks;
        const int count = (int)fmax(1, fmin(ranks - 1, round(halves[0].cost / share)));
        const bool is_even =
            fmin(halves[0].cost, halves[1].cost) > 0 &&
            fmax(halves[0].cost / count, halves[1].cost / (ranks - count)) <= MOST_IMBALANCE * share;
        const double spared = halves[1].copied * count + halves[0].copied * (ranks - count);
        const double doubled = fmin(entries_of_m, fmin(halves[0].products, halves[1].products));
        if (is_even && spared > PRODUCTS_PER_SCALING_ENTRY * doubled &&
            MIN(count, ranks - count) > MIN(best.assemblers.count, ranks - best.assemblers.count)) {
            best = (Assignment){{whole.assemblers.first, count}, whole.first, cut};
        }
    }
    return best;
}

/* Halves the blocks and the ranks again and again. `pending` has room for an assignment for each rank. */
static void form_assembly_groups(const Demand *before, double entries_of_m, Assignment *pending,
                                 AssemblyGroup *assembly_groups) {
    for (int count = 1; count > 0;) {
        const Assignment whole = pending[--count];
        const Assignment half =
            whole.assemblers.count > 1 ? first_half(before, entries_of_m, whole) : (Assignment){0};
        if (half.assemblers.count > 0) {
            pending[count++] = half;
            pending[count++] = (Assignment){{whole.assemblers.first + half.assemblers.count,
                                             whole.assemblers.count - half.assemblers.count},
                                            half.end,
                                            whole.end};
            continue;
        }
        for (int64_t block = whole.first; block < whole.end; block++) {
            assembly_groups[block] =
                before[block + 1].cost > before[block].cost ? whole.assemblers : (AssemblyGroup){0, 0};
        }
    }
}

static bool is_shared(const SchurPlan *plan, const Ownership *ownership, const HeldLoad *held) {
    return ownership->ranks > 1 && !plan->structure.subdomain && held->load.constraints > 0 &&
           (ownership->owners[held->block].ranks > 1 ||
            is_worth_sharing(plan, ownership->blocks[held->block], held->load, ownership->ranks));
}

Status plan_assembly(Pool *pool, const Problem *problem, const Ownership *ownership, int tile,
                     SchurPlan *plan) {
    Context *context = pool->context;
    SchurStructure *structure = &plan->structure;
    const HeldLoad *end = structure->loads + structure->load_count;
    const int64_t count = problem->block_count;
    structure->tile = tile;
    bool shares = false;
    for (const HeldLoad *held = structure->loads; held < end; held++) {
        shares |= is_shared(plan, ownership, held);
    }
    if (comm_all(context, !shares)) {
        return OK;
    }
    SCOPED(pool_release) Pool scratch = {.context = context};
    Demand *before = NEW(&scratch, Demand, count + 1);
    Assignment *pending = NEW(&scratch, Assignment, ownership->ranks);
    structure->assembly_groups = NEW(pool, AssemblyGroup, count);
    TRY(agree(context));
    for (const HeldLoad *held = structure->loads; held < end; held++) {
        if (is_shared(plan, ownership, held)) {
            const SchurForm form = schur_form_of(problem->blocks[held->block]);
            const double touched = fmin(form.width, held->load.entries / ownership->ranks);
            /* No block may vanish in the rounding of the sums. */
            before[held->block + 1] = (Demand){held->load.cost + 1e-12 * structure->assembly_cost,
                                               held->load.products, touched * (double)form.height};
        }
    }
    comm_reduce(context, &before->cost, (count + 1) * (int64_t)(sizeof *before / sizeof(double)), MPI_SUM);
    for (int64_t block = 0; block < count; block++) {
        before[block + 1].cost += before[block].cost;
        before[block + 1].products += before[block].products;
        before[block + 1].copied += before[block].copied;
    }
    pending[0] = (Assignment){{0, ownership->ranks}, 0, count};
    form_assembly_groups(before, pow(structure->order, 2) / 2, pending, structure->assembly_groups);
    return OK;
}
