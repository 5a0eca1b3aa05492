#include "plan/memory.h"

#include "base/team.h"

#include <math.h>
#include <stdio.h>

static const double PROGRAM_BYTES = 30e6; /* code, MPI and BLAS buffers */

/* Arrays the size of a block that get touched: the iterate, the best point, directions, state and work. */
static double block_copies(Scaling scaling, int correctors) {
    return scaling == SCALING_HKM ? 17 : (correctors > 0 ? 21 : 17);
}

static void add_blocks(const Problem *problem, const Strategy *strategy, MemoryEstimate *estimate) {
    const Ownership *plan = &strategy->plan;
    double shared = 0;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const Owners owners = plan->owners[block];
        const BlockLoad load = strategy->schur.structure.loads[block];
        const double bytes = 8 * (double)length_of(problem->blocks[block]);
        const double work =
            plan->owners[block].ranks > 1 || bytes > 1e6 ? (strategy->scaling == SCALING_HKM ? 2 : 6) : 0;
        const double own =
            (block_copies(strategy->scaling, strategy->correctors) + work) * bytes + 32 * load.entries + 400;
        for (int rank = owners.first_rank; rank < owners.first_rank + owners.ranks; rank++) {
            estimate->by_rank[rank] += own / owners.ranks;
        }
        if (strategy->schur.structure.is_shared[block]) {
            /* A rank copies the columns of the scaling that its constraints touch, at most. */
            const double touched = fmin(1, load.entries / plan->ranks / problem->blocks[block].order);
            const bool already_local = owners.ranks == plan->ranks &&
                                       load.entries <= problem->blocks[block].order && owners.grid_rows == 1;
            shared += 20 * load.entries +
                      (already_local ? 0 : (strategy->scaling == SCALING_NT ? 1 : 2) * touched * bytes);
        } else {
            estimate->by_rank[owners.first_rank] += 28 * load.entries;
        }
    }
    estimate->fixed += shared;
}

Status estimate_memory(Pool *pool, const Problem *problem, const Strategy *strategy, int ranks,
                       MemoryEstimate *estimate) {
    *estimate = (MemoryEstimate){NEW(pool, double, ranks), ranks, .fixed = PROGRAM_BYTES};
    TRY(pool->context->error);
    estimate->fixed += 200.0 * (double)problem->constraint_count + 80.0 * (double)problem->block_count;
    add_blocks(problem, strategy, estimate);
    const double input = 3 * sizeof(Entry) * strategy->schur.structure.entries / ranks;
    for (int rank = 0; rank < ranks; rank++) {
        const bool helps = rank < strategy->plan.ranks;
        estimate->by_rank[rank] +=
            input + (helps ? estimate->fixed + strategy->schur.backend->bytes(&strategy->schur.structure,
                                                                              strategy->plan.ranks, rank)
                           : PROGRAM_BYTES);
        estimate->busiest = fmax(estimate->busiest, estimate->by_rank[rank]);
        estimate->total += estimate->by_rank[rank];
    }
    return OK;
}

Status check_memory(Pool *pool, const MemoryEstimate *estimate, Machine machine, double *spare) {
    Context *context = pool->context;
    double *by_node = NEW(pool, double, context->size);
    TRY(agree(context));
    by_node[machine.node] = estimate->by_rank[context->rank];
    team_reduce(context, by_node, context->size, MPI_SUM);
    const double needed = by_node[machine.node];
    *spare = team_min(context, (machine.node_bytes - needed) / machine.ranks_on_node);
    if (needed > machine.node_bytes) {
        const double room = 0.9 * machine.node_bytes - estimate->fixed * machine.ranks_on_node;
        char advice[128] = "use fewer ranks on each node, or nodes with more memory";
        if (room > 0) {
            snprintf(advice, sizeof advice, "about %.0f such nodes would do",
                     fmax(2, ceil((estimate->total - estimate->fixed * estimate->ranks) / room)));
        }
        fail(context, ERROR_MEMORY,
             "not enough memory: the solve needs about %.3g GB on a node that has %.3g GB (%.3g GB in all); "
             "%s",
             needed / 1e9, machine.node_bytes / 1e9, estimate->total / 1e9, advice);
    }
    return agree(context);
}
