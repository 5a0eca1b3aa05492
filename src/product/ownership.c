#include "product/ownership.h"

#include "base/array.h"

#include <math.h>

/* A block goes on a group once it costs this many shares: the group's messages eat a smaller gain. */
static const double GROUP_SHARES = 1.4;
/* Blocks below this part of a share are dealt in runs, which keeps neighbours together. */
static const double SMALL_SHARE = 1.0 / 32;
/* LAPACK and ScaLAPACK index workspace of up to three local matrices with 32-bit integers. */
static const double MOST_LOCAL_ENTRIES = 5e8;

Grid owners_grid(Owners owners, int rank) {
    return grid_place(owners.ranks, owners.grid_rows, rank - owners.first_rank);
}

static int group_size(BlockSpec spec, double shares, OwnershipRequest request) {
    if (!cone_for(spec.kind, request.scaling)->fits_a_grid || spec.order < request.least_group_order) {
        return 1;
    }
    const double entries = (double)length_of(spec);
    const double tiles_across = (double)spec.order / request.least_group_order;
    const double useful =
        shares < GROUP_SHARES ? 1 : fmin(fmax(2, round(shares)), 2 * tiles_across * tiles_across);
    return (int)fmin(request.ranks, fmax(useful, ceil(entries / MOST_LOCAL_ENTRIES)));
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
    int rank = 0;
    double room = fmax(0, level - loads[0]);
    for (int64_t block = 0; block < ownership->block_count; block++) {
        if (ownership->owners[block].ranks == 0) {
            const double cost = block_cost(ownership->blocks[block], scaling);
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
    double total = 0;
    for (int64_t block = 0; block < count; block++) {
        total += block_cost(blocks[block], request.scaling);
    }
    const double share = total / request.ranks;
    int64_t large_count = 0;
    double small_volume = 0;
    for (int64_t block = 0; block < count; block++) {
        const double cost = block_cost(blocks[block], request.scaling);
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
        if (spec.sparse && spec.order >= 2 * request.tile * size) { /* see sparse_slack.h */
            owners.grid_rows = 1;
        }
        ownership->owners[large[i].index] = owners;
        for (int rank = owners.first_rank; rank < owners.first_rank + size; rank++) {
            loads[rank] += large[i].weight / size;
        }
    }
    deal_small_blocks(request.scaling, small_volume, loads, ownership);
    for (int rank = 0; rank < request.ranks; rank++) {
        ownership->busiest_cost = fmax(ownership->busiest_cost, loads[rank]);
    }
    return OK;
}
