#include "plan/plan.h"

#include "base/rates.h"
#include "linalg/dense/tiny.h"
#include "plan/assembly_plan.h"
#include "schur/symbolic/fill.h"

#include <limits.h>
#include <math.h>

enum {
    LEAST_SPARSE_ORDER = 100,
    MOST_CORRECTORS = 3,
    LEAST_SINGLE_BUDGET = 6,
    MOST_SINGLE_BUDGET = 100,

    /* A grid column has at least so many tiles of columns. A block's grid may always have one row. */
    TILES_ON_ONE_ROW = 6,
    TILES_ON_MORE_ROWS = 4,
};

/* This is the number of entries in a block's data, over its square. */
static const double SPARSE_DENSITY = 1.0 / 8;

/* Nesterov-Todd scaling halves much of the assembly and allows the eigen-split correctors, which save a
 * fifth of the iterations. These are its savings as shares of each cost. */
static const double NT_SAVES_OF_ASSEMBLY = 0.9;
static const double NT_SAVES_OF_TINY_ASSEMBLY = 0.6; /* Much of that is storing, which no scaling changes. */
static const double NT_SAVES_OF_FACTOR = 0.25;
static const double CORRECTORS_MAY_ADD = 0.8; /* They may add this share to an iteration's cost. */
static const double SINGLE_SAVES_OF_FACTOR = 0.5;

/* Over a whole solve. */
static const double TYPICAL_CORRECTORS_USED = 0.5;
static const double TYPICAL_SINGLE_SAVING = 0.25;

static Status mark_sparse_blocks(Context *context, const Problem *problem, BlockSpec *blocks) {
    const Entries *entries = &problem->entries;
    SCOPED(pool_release) Pool pool = {.context = context};
    bool *is_sparse = NEW(&pool, bool, problem->block_count);
    TRY(agree(context));
    bool found = false;
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        const int32_t block = entries->items[first].block;
        const BlockSpec spec = problem->blocks[block];
        end = entries_block_end(entries, first);
        is_sparse[block] = spec.kind == CONE_SYMMETRIC && spec.order >= LEAST_SPARSE_ORDER &&
                           (double)(end - first) < SPARSE_DENSITY * spec.order * spec.order;
        found |= is_sparse[block];
    }
    comm_reduce_flags(context, found, is_sparse, problem->block_count);
    for (int64_t block = 0; block < problem->block_count; block++) {
        blocks[block] = problem->blocks[block];
        blocks[block].sparse = is_sparse[block];
    }
    return OK;
}

/* Nesterov-Todd scaling is kept unless its eigenvectors cost more than it saves. */
static Scaling choose_scaling(const BlockSpec *blocks, int64_t count, ScalingWish wish, Scaling hkm,
                              const SchurPlan *schur) {
    const double extra = total_block_cost(blocks, count, SCALING_NT) - total_block_cost(blocks, count, hkm);
    bool are_tiny = true;
    for (const BlockSpec *spec = blocks; spec < blocks + count; spec++) {
        are_tiny &= !traits_of(spec->kind)->is_matrix || spec->order <= TINY_ORDER;
    }
    const double saving =
        (are_tiny ? NT_SAVES_OF_TINY_ASSEMBLY : NT_SAVES_OF_ASSEMBLY) * schur->structure.assembly_cost +
        NT_SAVES_OF_FACTOR * schur->cost.factor;
    return wish == WISH_HKM || (wish == WISH_ANY_SCALING && extra > saving + COST_NEGLIGIBLE) ? hkm
                                                                                              : SCALING_NT;
}

static int tile_for(const PlanOptions *options, int order, int ranks, int least_tiles) {
    return options->tile == AUTOMATIC ? grid_tile_for(order, ranks, least_tiles) : options->tile;
}

OwnershipRequest plan_one_pass(const Problem *problem, const PlanOptions *options, int ranks) {
    int largest = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const BlockSpec spec = problem->blocks[block];
        largest = MAX(largest, cone_for(spec.kind, SCALING_NT)->fits_a_grid ? spec.order : 0);
    }
    return (OwnershipRequest){ranks, tile_for(options, largest, ranks, TILES_ON_ONE_ROW),
                              options->group_order, SCALING_NT};
}

/* Correctors and single precision both trade factorisations for solves. */
static void weigh_solves(const PlanOptions *options, NewtonNeeds needs, Plan *plan) {
    const SchurPlan *schur = &plan->schur;
    const double own_cost = plan->ownership.busiest_cost * plan->ownership.ranks;
    const int ranks = plan->ownership.ranks;
    const double factor_cost =
        schur->backend->is_sparse
            ? schur->cost.factor
            : schur->backend->cost(schur->structure.order, schur->structure.fill, ranks).elapsed * ranks;
    plan->iteration_cost = schur->structure.assembly_cost + factor_cost + own_cost;
    const double refinement_cost = plan->refinement_cost =
        schur->cost.solve + REFINEMENT_SHARE * own_cost + COST_OPERATOR_ENTRY * schur->structure.entries;
    const double corrector_cost = 2 * refinement_cost + CORRECTOR_SHARE * own_cost;
    plan->correctors =
        options->correctors != AUTOMATIC
            ? options->correctors
            : (int)fmin(MOST_CORRECTORS, CORRECTORS_MAY_ADD * plan->iteration_cost / corrector_cost);
    const double budget = SINGLE_SAVES_OF_FACTOR * factor_cost / refinement_cost;
    const bool single_pays = options->precision != WISH_DOUBLE && needs.solves == SOLVES_INEXACT &&
                             schur->backend->has_single && budget >= LEAST_SINGLE_BUDGET &&
                             2 * schur->cost.factor > schur->structure.assembly_cost;
    plan->single_budget = single_pays ? (int)fmin(budget, MOST_SINGLE_BUDGET) : 0;
}

/* The ranks that the work is enough for. */
static int count_helpers(const Problem *problem, const BlockSpec *blocks, const Plan *plan, int ranks) {
    const double cost = total_block_cost(blocks, problem->block_count, plan->scaling) +
                        (plan->schur.structure.assembly_cost + plan->schur.cost.factor);
    return (int)fmax(range_ranks(problem->constraint_count, ranks), fmin(ranks, cost / LEAST_COST_PER_RANK));
}

static Status share_blocks(Pool *pool, const Problem *problem, const BlockSpec *blocks,
                           const PlanOptions *options, int ranks, Plan *plan) {
    OwnershipRequest request = plan_one_pass(
        problem, options, options->all_ranks ? ranks : count_helpers(problem, blocks, plan, ranks));
    request.scaling = plan->scaling;
    assign_blocks(pool, blocks, problem->block_count, request, &plan->ownership);
    return agree(pool->context);
}

/* The back end and the owners depend on each other, so the blocks are first shared as if factoring were free.
 */
Status make_plan(Pool *pool, const Problem *problem, const PlanOptions *options, NewtonNeeds needs, int ranks,
                 Plan *plan) {
    const int64_t count = problem->block_count;
    SchurPlan *schur = &plan->schur;
    Ownership *ownership = &plan->ownership;
    BlockSpec *blocks = NEW(pool, BlockSpec, count);
    TRY(mark_sparse_blocks(pool->context, problem, blocks));
    TRY(measure_schur(pool, problem, schur));
    const Scaling first = plan->scaling =
        choose_scaling(blocks, count, (ScalingWish)options->scaling, needs.hkm, schur);
    TRY(share_blocks(pool, problem, blocks, options, ranks, plan));
    TRY(plan_schur(pool, problem, (SchurRequest){(SchurWish)options->backend, ranks, first}, ownership,
                   schur));
    plan->scaling = choose_scaling(blocks, count, (ScalingWish)options->scaling, needs.hkm, schur);
    if (!schur->structure.subdomain) {
        TRY(share_blocks(pool, problem, blocks, options, ranks, plan));
    } else if (plan->scaling != first) {
        ownership->busiest_cost *=
            total_block_cost(blocks, count, plan->scaling) / total_block_cost(blocks, count, first);
    }
    const int tiles = grid_rows_for(ownership->ranks) > 1 ? TILES_ON_MORE_ROWS : TILES_ON_ONE_ROW;
    TRY(plan_assembly(pool, problem, ownership,
                      tile_for(options, schur->structure.order, ownership->ranks, tiles), schur));
    weigh_solves(options, needs, plan);
    return OK;
}

/* An eigen-split's workspace has up to three local matrices. */
Status check_index_range(Context *context, const Ownership *ownership, Scaling scaling) {
    const double most = scaling == SCALING_NT ? INT_MAX / 3.1 : INT_MAX;
    for (int64_t block = 0; block < ownership->block_count; block++) {
        const BlockSpec spec = ownership->blocks[block];
        const double entries = (double)spec.order * spec.order;
        if (cone_for(spec.kind, scaling)->fits_a_grid && entries / ownership->owners[block].ranks > most) {
            return fail(context, ERROR_LIMIT,
                        "a block of order %d needs at least %.0f ranks, as ScaLAPACK indexes a rank's share "
                        "in 32 bits",
                        spec.order, ceil(entries / most));
        }
    }
    return OK;
}

double elapsed_in_iteration(const Plan *plan) {
    const SchurPlan *schur = &plan->schur;
    const int ranks = plan->ownership.ranks;
    const double own =
        plan->ownership.busiest_cost * (1 + TYPICAL_CORRECTORS_USED * CORRECTOR_SHARE * plan->correctors);
    const double factor =
        schur->backend->is_sparse
            ? schur->cost.elapsed
            : schur->backend->cost(schur->structure.order, schur->structure.fill, ranks).elapsed *
                      (plan->single_budget > 0 ? 1 - TYPICAL_SINGLE_SAVING : 1) +
                  SOLVES_FOR_A_FACTOR * schur->cost.solve / ranks;
    return own + schur->structure.assembly_cost / ranks + factor;
}

double cost_of_solve(const Plan *plan) {
    return TYPICAL_ITERATIONS * elapsed_in_iteration(plan);
}

/* As if the ranks shared all evenly, and M had only the dense part of each matrix block. If that leaves M
 * sparse, it has yet to be ordered. Subdomains share that out, but not within a block. */
Status rough_cost_of_solve(Context *context, const Problem *problem, int ranks, double *cost) {
    SCOPED(pool_release) Pool pool = {.context = context};
    BlockSpec *blocks = NEW(&pool, BlockSpec, problem->block_count);
    SchurPlan schur;
    TRY(mark_sparse_blocks(context, problem, blocks));
    TRY(measure_schur(&pool, problem, &schur));
    const SchurStructure *structure = &schur.structure;
    double sums[2] = {0, 0}; /* They sum squares and cubes. */
    double largest = 0;
    for (const HeldLoad *held = structure->loads; held < structure->loads + structure->load_count; held++) {
        const double count = traits_of(blocks[held->block].kind)->is_matrix ? held->load.constraints : 0;
        sums[0] += count * count;
        sums[1] += count * count * count;
        largest = fmax(largest, count * count);
    }
    comm_reduce(context, sums, 2, MPI_SUM);
    const double factor = (1 - TYPICAL_SINGLE_SAVING) * fmin(sums[1], pow(structure->constraints, 3)) / 3;
    const double iteration =
        total_block_cost(blocks, problem->block_count, SCALING_HKM) + structure->assembly_cost + factor;
    const double ordered = fmax(sums[0] / ranks, comm_max(context, largest));
    const double ordering =
        is_nearly_full(sums[0], structure->constraints) ? 0 : COST_OF_ORDERING_ENTRY * ordered;
    *cost = TYPICAL_ITERATIONS * iteration / ranks + ordering;
    return OK;
}
