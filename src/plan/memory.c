#include "plan/memory.h"

#include "base/comm/comm.h"

#include <math.h>

static const double PROGRAM_BYTES = 36e6; /* code, MPI and BLAS buffers */

/* Every active rank needs these. */
static const double BYTES_PER_CONSTRAINT = 200;
static const double BYTES_PER_BLOCK = 80;

/* Every member of a block's assembly group needs these. */
static const double BYTES_PER_SHARED_ENTRY = 20;

/* A block's owners need these. */
static const double BYTES_PER_OWN_BLOCK = 400;
static const double BYTES_PER_ENTRY_OF_A = 32;
static const double BYTES_PER_ASSEMBLED_ENTRY = 28;

/* Arrays the size of a block that get touched: the iterate, the best point, directions and state. The blocks
 * of a rank share one workspace, which counts only for a large one. */
static const double COPIES = 19;
static const double COPIES_FOR_CORRECTORS = 4;
static const double COPIES_OF_HKM_WORK = 2;
static const double COPIES_OF_NT_WORK = 6;
static const double LARGE_BLOCK_BYTES = 1e6;

/* A block's entries are kept on one rank, as given and as presolved. They take more while they are sent. */
static const double KEPT_COPIES_OF_THE_INPUT = 2;
static const double PASSING_COPIES_OF_THE_INPUT = 4.5;

static double block_copies(const Plan *plan, bool is_large) {
    if (plan->scaling == SCALING_HKM) {
        return COPIES + (is_large ? COPIES_OF_HKM_WORK : 0);
    }
    return COPIES + (plan->correctors > 0 ? COPIES_FOR_CORRECTORS : 0) + (is_large ? COPIES_OF_NT_WORK : 0);
}

static void add_to_owners(Owners owners, double bytes, MemoryEstimate *estimate) {
    for (int rank = owners.first_rank; rank < owners.first_rank + owners.ranks; rank++) {
        estimate->by_rank[rank] += bytes / owners.ranks;
    }
}

static void add_blocks(const Plan *plan, MemoryEstimate *estimate) {
    const Ownership *ownership = &plan->ownership;
    for (int64_t block = 0; block < ownership->block_count; block++) {
        const Owners owners = ownership->owners[block];
        const double bytes = sizeof(double) * (double)length_of(ownership->blocks[block]);
        const double copies = block_copies(plan, owners.ranks > 1 || bytes > LARGE_BLOCK_BYTES);
        add_to_owners(owners, copies * bytes + BYTES_PER_OWN_BLOCK, estimate);
    }
}

/* The bytes of the entries that problem_settle() would give each of so many ranks. */
static Status place_input(Pool *pool, const Problem *problem, int ranks, double **input) {
    const Entries *entries = &problem->entries;
    *input = NEW(pool, double, ranks);
    TRY(agree(pool->context));
    const double before = (double)comm_sum_below(pool->context, entries->count);
    const double total = comm_sum(pool->context, (double)entries->count);
    for (int64_t first = 0, end = 0; first < entries->count; first = end) {
        end = entries_block_end(entries, first);
        const double count = (double)(end - first);
        (*input)[home_for_entries(before + (double)first, count, total, ranks)] += sizeof(Entry) * count;
    }
    comm_reduce(pool->context, *input, ranks, MPI_SUM);
    return OK;
}

/* Counts the blocks whose entries are on this rank. */
static void add_entries(Context *context, const Plan *plan, MemoryEstimate *estimate) {
    const Ownership *ownership = &plan->ownership;
    const SchurStructure *structure = &plan->schur.structure;
    double workspace = 0;
    for (const HeldLoad *held = structure->loads; held < structure->loads + structure->load_count; held++) {
        const BlockSpec spec = ownership->blocks[held->block];
        const Owners owners = ownership->owners[held->block];
        const double entries = held->load.entries;
        add_to_owners(owners, BYTES_PER_ENTRY_OF_A * entries, estimate);
        const AssemblyGroup assemblers = assemblers_of(structure, held->block);
        if (assemblers.count > 0) {
            workspace = fmax(workspace, sizeof(double) * held->load.workspace);
            /* A member copies the columns of the scaling that its constraints touch, at most. A holder has
             * the first of each. */
            const bool holds = is_assembled_by_holders(schur_form_of(spec), owners, held->load.constraints);
            const double touched =
                fmin(1, (entries - holds * held->load.constraints) / assemblers.count / spec.order);
            const int sides = plan->scaling == SCALING_NT ? 1 : 2;
            const double bytes =
                BYTES_PER_SHARED_ENTRY * entries + sides * touched * sizeof(double) * (double)length_of(spec);
            add_to_owners((Owners){assemblers.first, assemblers.count, 1}, bytes * assemblers.count,
                          estimate);
        } else {
            estimate->by_rank[owners.first_rank] += BYTES_PER_ASSEMBLED_ENTRY * entries;
        }
    }
    comm_reduce(context, estimate->by_rank, estimate->ranks, MPI_SUM);
    estimate->fixed = comm_max(context, workspace);
}

/* Adds the input to what a rank needs while it iterates. */
static void settle_rank(int rank, double input, double iterating, MemoryEstimate *estimate) {
    estimate->by_rank[rank] = KEPT_COPIES_OF_THE_INPUT * input +
                              fmax(iterating, PROGRAM_BYTES + PASSING_COPIES_OF_THE_INPUT * input);
    estimate->busiest = fmax(estimate->busiest, estimate->by_rank[rank]);
    estimate->total += estimate->by_rank[rank];
}

Status estimate_memory(Pool *pool, const Problem *problem, const Plan *plan, int ranks,
                       MemoryEstimate *estimate) {
    const SchurPlan *schur = &plan->schur;
    const int helpers = plan->ownership.ranks;
    *estimate = (MemoryEstimate){NEW(pool, double, ranks), .ranks = ranks};
    double *input = NULL;
    TRY(place_input(pool, problem, ranks, &input));
    add_entries(pool->context, plan, estimate);
    add_blocks(plan, estimate);
    const double whole_rows = schur->structure.subdomain ? 0 : (double)problem->constraint_count;
    estimate->fixed +=
        PROGRAM_BYTES + BYTES_PER_CONSTRAINT * whole_rows + BYTES_PER_BLOCK * (double)problem->block_count;
    for (int rank = 0; rank < ranks; rank++) {
        const double iterating = rank < helpers ? estimate->fixed + estimate->by_rank[rank] +
                                                      schur->backend->bytes(&schur->structure, helpers, rank)
                                                : 0;
        settle_rank(rank, input[rank], iterating, estimate);
    }
    return OK;
}

Status estimate_memory_beside(Pool *pool, const Problem *problem, const double *bytes, int ranks,
                              MemoryEstimate *estimate) {
    *estimate = (MemoryEstimate){NEW(pool, double, ranks), ranks,
                                 .fixed = PROGRAM_BYTES + BYTES_PER_BLOCK * (double)problem->block_count};
    double *input = NULL;
    TRY(place_input(pool, problem, ranks, &input));
    const double spread = BYTES_PER_ENTRY_OF_A * comm_sum(pool->context, (double)problem->entries.count) +
                          BYTES_PER_CONSTRAINT * (double)problem->constraint_count;
    for (int rank = 0; rank < ranks; rank++) {
        settle_rank(rank, input[rank], estimate->fixed + spread / ranks + bytes[rank], estimate);
    }
    return OK;
}
