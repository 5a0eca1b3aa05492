#include "plan/plan.h"

#include "base/rates.h"

#include <math.h>

static double total_block_cost(const Problem *problem, Scaling scaling) {
    double cost = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        cost += block_cost(problem->blocks[block], scaling);
    }
    return cost;
}

/* Nesterov-Todd scaling halves much of the assembly and allows the eigen-split correctors, which save a
 * fifth of the iterations. It is kept unless its eigenvectors cost more than that. */
static Scaling choose_scaling(const Problem *problem, const Options *options, const SchurPlan *schur) {
    if (chosen_method(options) != &PREDICTOR_CORRECTOR) {
        return options->scaling == 1 + SCALING_HKM ? SCALING_HKM_IN_NT_FRAME : SCALING_NT;
    }
    if (options->scaling != 0) {
        return (Scaling)(options->scaling - 1);
    }
    const double extra = total_block_cost(problem, SCALING_NT) - total_block_cost(problem, SCALING_HKM);
    const double gain = 0.6 * schur->structure.assembly_cost + 0.25 * schur->cost.factor;
    return extra > gain + 1e7 ? SCALING_HKM : SCALING_NT;
}

/* Each rank gets several tiles, for balance; large tiles make the products efficient. */
static int tile_for(int order, int ranks) {
    const int columns = ranks / grid_rows_for(ranks);
    int tile = order >= 8000 ? 256 : 128;
    while (tile > 32 && order / columns < 6 * tile) {
        tile /= 2;
    }
    return tile;
}

Status choose_strategy(Pool *pool, const Problem *problem, const Options *options, int ranks,
                       Strategy *strategy) {
    SchurPlan *schur = &strategy->schur;
    TRY(plan_schur(pool, problem, (SchurWish)options->backend, ranks, schur));
    strategy->scaling = choose_scaling(problem, options, schur);
    const double block_cost = total_block_cost(problem, strategy->scaling);
    const double schur_cost = schur->structure.assembly_cost + schur->cost.factor;
    if (!options->all_ranks) {
        ranks = (int)fmax(1, fmin(ranks, (block_cost + schur_cost) / LEAST_COST_PER_RANK));
    }
    int largest = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const BlockSpec spec = problem->blocks[block];
        largest = MAX(largest, cone_for(spec.kind, SCALING_NT)->fits_a_grid ? spec.order : 0);
    }
    const bool tile_given = options->tile != AUTOMATIC;
    const OwnershipRequest request = {ranks, tile_given ? options->tile : tile_for(largest, ranks),
                                      options->group_order, strategy->scaling};
    assign_blocks(pool, problem, request, &strategy->plan);
    TRY(agree(pool->context));
    plan_assembly(pool, problem, &strategy->plan,
                  tile_given ? options->tile : tile_for(schur->structure.order, ranks), schur);
    TRY(agree(pool->context));

    const double own_cost = strategy->plan.busiest_cost * ranks;
    strategy->iteration_cost = schur_cost + own_cost;
    const double refinement_cost =
        schur->cost.solve + REFINEMENT_SHARE * own_cost + COST_OPERATOR_ENTRY * schur->structure.entries;
    const double corrector_cost = 2 * refinement_cost + CORRECTOR_SHARE * own_cost;
    strategy->correctors = options->of_method.correctors != AUTOMATIC
                               ? options->of_method.correctors
                               : (int)fmin(3, 0.8 * (schur_cost + own_cost) / corrector_cost);
    const double budget = 0.5 * schur->cost.factor / refinement_cost;
    const bool single_pays = options->precision == 0 && chosen_method(options) == &PREDICTOR_CORRECTOR &&
                             schur->backend->has_single && budget >= 6 &&
                             schur->cost.factor > 0.5 * schur->structure.assembly_cost;
    strategy->single_budget = single_pays ? (int)fmin(budget, 100) : 0;
    return OK;
}
