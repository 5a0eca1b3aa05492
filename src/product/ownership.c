#include "product/ownership.h"

#include "base/array.h"
#include "base/option.h"
#include "base/rates.h"
#include "linalg/grid/eigen.h"

#include <math.h>

/* A block goes on a group once it costs this many shares: the group's messages eat a smaller gain. */
static const double GROUP_SHARES = 1.4;
/* A group must save this part of a block's time, and a larger one the next, as they add messages to the
 * assembly. */
static const double LEAST_SAVING = 0.25;
static const double LEAST_FURTHER_SAVING = 0.03;
/* Blocks below this part of a share are dealt in runs, which keeps neighbours together. */
static const double SMALL_SHARE = 1.0 / 32;
/* LAPACK and ScaLAPACK index workspace of up to three local matrices with 32-bit integers. */
static const double MOST_LOCAL_ENTRIES = 5e8;

Grid owners_grid(Owners owners, int rank) {
    return grid_place(owners.ranks, owners.grid_rows, rank - owners.first_rank);
}

/* For the first member, which has the most tiles. A grid of one row allows a sparse slack (sparse_slack.h).
 */
static double cost_on_grid(BlockSpec spec, int size, int rows, OwnershipRequest request) {
    spec.sparse &= rows == 1;
    if (size == 1) {
        return block_cost(spec, request.scaling);
    }
    const double height = (double)cycle_count((Cycle){request.tile, rows, 0}, spec.order) / spec.order;
    const double width = (double)cycle_count((Cycle){request.tile, size / rows, 0}, spec.order) / spec.order;
    const double share = block_cost(spec, request.scaling) * height * width;
    const bool is_hkm = request.scaling == SCALING_HKM;
    const double panels =
        (is_hkm ? COST_HKM_PANEL_ENTRY : COST_NT_PANEL_ENTRY) * (double)length_of(spec) * (height + width);
    const double calls = (is_hkm && rows == 1 ? FLAT_CALLS_PER_ROW : GRID_CALLS_PER_ROW) * spec.order;
    const double waits = calls * COST_HOP * log2(size);
    const double eigen = is_hkm ? 0 : EIGEN_SPLITS_OF_NT * eigen_overhead(spec.order, size);
    /* Most of a splitting step's work is products, and only some have an eigen-split. */
    return share + (panels + waits + eigen) * (request.scaling == SCALING_NONE ? 2 * SPLIT_SHARE : 1);
}

static int grid_rows_of(BlockSpec spec, int size, OwnershipRequest request) {
    const int rows = grid_rows_for(size);
    const bool may_flatten = rows > 1 && request.scaling == SCALING_HKM;
    return may_flatten && cost_on_grid(spec, size, 1, request) < cost_on_grid(spec, size, rows, request)
               ? 1
               : rows;
}

static double cost_on_group(BlockSpec spec, int size, OwnershipRequest request) {
    return cost_on_grid(spec, size, grid_rows_of(spec, size, request), request);
}

static int quickest_size(BlockSpec spec, int most, OwnershipRequest request) {
    int best = 1;
    double bound = (1 - LEAST_SAVING) * block_cost(spec, request.scaling);
    for (int size = 2; size <= most; size++) {
        const double cost = cost_on_group(spec, size, request);
        if (cost < bound) {
            best = size;
            bound = (1 - LEAST_FURTHER_SAVING) * cost;
        }
    }
    return best;
}

static int group_size(BlockSpec spec, double shares, OwnershipRequest request) {
    if (!cone_for(spec.kind, request.scaling)->fits_a_grid || spec.order < request.least_group_order) {
        return 1;
    }
    const int most = shares < GROUP_SHARES ? 1 : (int)fmin(request.ranks, fmax(2, round(shares)));
    const double across = (double)spec.order / request.least_group_order;
    const double useful = request.least_group_order == AUTOMATIC ? quickest_size(spec, most, request)
                                                                 : fmin(most, 2 * across * across);
    return (int)fmin(request.ranks, fmax(useful, ceil((double)length_of(spec) / MOST_LOCAL_ENTRIES)));
}

/* The run of ranks whose busiest member has least to do. */
static Owners idlest_run(const double *loads, int ranks, int size) {
    Owners best = {0, size, grid_rows_for(size)};
    double best_load = INFINITY;
    for (int first = 0; first + size <= ranks; first++) {
        double load = 0;
        for (int rank = first; rank < first + size; rank++) {
            load = fmax(load, loads[rank]);
        }
        if (load < best_load) {
            best.first_rank = first;
            best_load = load;
        }
    }
    return best;
}

/* The load that pouring `volume` onto the ranks brings the idler ones up to. */
static double water_level(const double *loads, int ranks, double volume) {
    double low = 0;
    double high = array_sum(ranks, loads) + volume;
    for (int halving = 0; halving < 60; halving++) {
        const double level = (low + high) / 2;
        double room = 0;
        for (int rank = 0; rank < ranks; rank++) {
            room += fmax(0, level - loads[rank]);
        }
        if (room < volume) {
            low = level;
        } else {
            high = level;
        }
    }
    return high;
}

static void deal_small_blocks(Scaling scaling, double volume, double *loads, Ownership *ownership) {
    const double level = water_level(loads, ownership->ranks, volume);
    LastCost last = {0};
    int rank = 0;
    double room = fmax(0, level - loads[0]);
    for (int64_t block = 0; block < ownership->block_count; block++) {
        if (ownership->owners[block].ranks == 0) {
            const double cost = cost_of_next_block(ownership->blocks[block], scaling, &last);
            while (room < cost / 2 && rank + 1 < ownership->ranks) {
                room += fmax(0, level - loads[++rank]);
            }
            ownership->owners[block] = (Owners){rank, 1, 1};
            loads[rank] += cost;
            room -= cost;
        }
    }
}

Status assign_blocks(Pool *pool, const BlockSpec *blocks, int64_t count, OwnershipRequest request,
                     Ownership *ownership) {
    *ownership = (Ownership){request.ranks, request.tile, count, blocks, NEW(pool, Owners, count), 0};
    double *loads = NEW(pool, double, request.ranks);
    Ranked *large = NEW(pool, Ranked, (int64_t)(request.ranks / SMALL_SHARE) + 1);
    TRY(pool->context->error);
    const double share = total_block_cost(blocks, count, request.scaling) / request.ranks;
    LastCost last = {0};
    int64_t large_count = 0;
    double small_volume = 0;
    for (int64_t block = 0; block < count; block++) {
        const double cost = cost_of_next_block(blocks[block], request.scaling, &last);
        if (cost > SMALL_SHARE * share) {
            large[large_count++] = (Ranked){cost, block};
        } else {
            small_volume += cost;
        }
    }
    sort_heaviest_first(large_count, large);
    for (int64_t i = 0; i < large_count; i++) {
        const BlockSpec spec = blocks[large[i].index];
        const int size = group_size(spec, large[i].weight / share, request);
        Owners owners = idlest_run(loads, request.ranks, size);
        owners.grid_rows = grid_rows_of(spec, size, request);
        ownership->owners[large[i].index] = owners;
        for (int rank = owners.first_rank; rank < owners.first_rank + size; rank++) {
            loads[rank] += cost_on_group(spec, size, request);
        }
    }
    deal_small_blocks(request.scaling, small_volume, loads, ownership);
    for (int rank = 0; rank < request.ranks; rank++) {
        ownership->busiest_cost = fmax(ownership->busiest_cost, loads[rank]);
    }
    return OK;
}
