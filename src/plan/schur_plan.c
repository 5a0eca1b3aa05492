#include "plan/schur_plan.h"

#include "schur/fill.h"

#include <math.h>

/* Below this order a dense factorisation takes a few milliseconds. */
enum {
    LEAST_SPARSE_ORDER = 500
};

/* A block is costly if its part of M takes more than this part of a rank's share of the assembly. */
static const double COSTLY_SHARE = 1.0 / 16;

/* Sharing a block pays where it has this many entries in M for each number that every rank must then be sent.
 */
static const double PRODUCTS_PER_ENTRY = 8;
static const double PRODUCTS_PER_SCALING_ENTRY = 4;

/* The back end is NULL if there is no such one. */
static SchurPlan cheapest(bool sparse, SchurWish wish, double m, Fill fill, int ranks) {
    SchurPlan best = {.cost = {INFINITY, INFINITY, INFINITY}};
    for (int i = 0; backend_at(i); i++) {
        const Backend *backend = backend_at(i);
        const BackendCost cost = backend->cost(m, fill, ranks);
        if (backend->is_sparse == sparse && (backend->wishes & 1U << wish) &&
            cost.charge < best.cost.charge) {
            best = (SchurPlan){backend, .cost = cost};
        }
    }
    return best;
}

Status plan_schur(Pool *pool, const Problem *problem, SchurWish wish, int ranks, SchurPlan *plan) {
    Context *context = pool->context;
    const double m = (double)problem->constraint_count;
    const double dense_count = fmax(100, 4 * sqrt(m));
    int *position = NEW(pool, int, problem->constraint_count);
    TRY(agree(context));
    wish = m == 0 ? SCHUR_DENSE : wish;
    Fill fill = {INFINITY, INFINITY};
    if (wish != SCHUR_DENSE && (wish != SCHUR_AUTO || m >= LEAST_SPARSE_ORDER)) {
        SCOPED(pool_release) Pool scratch = {.context = context};
        Cliques cliques;
        TRY(list_cliques(&scratch, problem, dense_count, &cliques));
        TRY(predict_fill(context, &cliques, problem->constraint_count, ranks, position, &fill));
    }
    fill = (Fill){fmin(fill.entries, m * m / 2), fmin(fill.flops, m * m * m / 3)};
    const SchurPlan dense = cheapest(false, wish, m, fill, ranks);
    const SchurPlan sparse = cheapest(true, wish, m, fill, ranks);
    const bool is_sparse = sparse.cost.factor < dense.cost.factor;
    *plan = is_sparse ? sparse : dense;
    TRY(measure_loads(pool, problem, is_sparse ? dense_count : INFINITY, &plan->structure));
    plan->structure.position = position;
    plan->structure.fill = fill;
    return is_sparse ? OK : order_by_weight(context, problem, position);
}

static bool is_worth_sharing(const SchurPlan *plan, BlockSpec spec, BlockLoad load, int ranks) {
    const bool dense = !plan->backend->is_sparse;
    const bool costly = load.cost > COSTLY_SHARE * plan->structure.assembly_cost / ranks;
    if (!schur_form_of(spec).is_product) {
        return dense && costly && load.products > PRODUCTS_PER_ENTRY * load.entries * ranks;
    }
    return costly || (dense && load.products > PRODUCTS_PER_SCALING_ENTRY * spec.order * spec.order * ranks);
}

Status plan_assembly(Pool *pool, const Problem *problem, const Ownership *ownership, int tile,
                     SchurPlan *plan) {
    SchurStructure *structure = &plan->structure;
    structure->tile = tile;
    structure->is_shared = NEW(pool, bool, problem->block_count);
    TRY(agree(pool->context));
    bool shares = false;
    for (int64_t i = 0; i < structure->load_count && ownership->ranks > 1; i++) {
        const HeldLoad held = structure->loads[i];
        structure->is_shared[held.block] =
            held.load.constraints > 0 &&
            (ownership->owners[held.block].ranks > 1 ||
             is_worth_sharing(plan, problem->blocks[held.block], held.load, ownership->ranks));
        shares |= structure->is_shared[held.block];
    }
    team_reduce_flags(pool->context, shares, structure->is_shared, problem->block_count);
    return OK;
}
