#include "schur/symbolic/separators.h"

#include "base/comm/index_set.h"
#include "base/comm/rank_tree.h"
#include "base/rates.h"

#include <math.h>
#include <string.h>

/* Arrays of its boundary's size that a subdomain needs: a sparse factor's indices and values, its dense copy,
 * the Schur complement, and a message. */
static const double COPIES_OF_A_BOUNDARY = 3.5;

/* Counts of constraints. */
typedef struct {
    int height;
    double *of_node;      /* Each node's separator has so many. */
    double *of_subdomain; /* Each rank has so many in the separator at each depth. */
} SeparatorSizes;

/* Over the set, the least and the most rank that owns a block of each constraint. */
typedef struct {
    IndexSet set;
    int32_t *of_member;
    double *low;
    double *high;
} Spans;

static Status find_spans(Pool *pool, const Couplings *couplings, int64_t m, const Owners *owners,
                         Spans *spans) {
    const int64_t members = couplings->start[couplings->count];
    spans->of_member = NEW(pool, int32_t, members);
    TRY(agree(pool->context));
    memcpy(spans->of_member, couplings->members, (size_t)members * sizeof(int32_t));
    TRY(index_set_create(pool, m, SET_WHOLE_IF_SHORT, members, spans->of_member, &spans->set));
    spans->low = NEW(pool, double, spans->set.count);
    spans->high = NEW(pool, double, spans->set.count);
    TRY(agree(pool->context));
    for (int64_t i = 0; i < spans->set.count; i++) {
        spans->low[i] = INFINITY;
    }
    for (int64_t coupling = 0; coupling < couplings->count; coupling++) {
        const int owner = owners[couplings->blocks[coupling]].first_rank;
        for (int64_t k = couplings->start[coupling]; k < couplings->start[coupling + 1]; k++) {
            const int32_t i = spans->of_member[k];
            spans->low[i] = MIN(spans->low[i], owner);
            spans->high[i] = MAX(spans->high[i], owner);
        }
    }
    index_set_combine(&spans->set, COMBINE_MIN, spans->low);
    index_set_combine(&spans->set, COMBINE_MAX, spans->high);
    return OK;
}

/* A subdomain may count a constraint again for another of its blocks. */
static Status count_separators(Pool *pool, const Couplings *couplings, const Spans *spans,
                               const Ownership *ownership, SeparatorSizes *sizes, int8_t *depths) {
    const int ranks = ownership->ranks;
    const int height = rank_tree_height(ranks);
    const int64_t length = (4 + (int64_t)height) * ranks;
    double *counts = NEW(pool, double, length);
    int *counted_for = NEW(pool, int, spans->set.count); /* 1 + the last subdomain */
    TRY(agree(pool->context));
    *sizes = (SeparatorSizes){height, counts, counts + 4 * (int64_t)ranks};
    for (int64_t i = 0; i < spans->set.count; i++) {
        if (spans->low[i] < spans->high[i] && index_set_counts(&spans->set, i)) {
            sizes->of_node[rank_tree_joining(ranks, (int)spans->low[i], (int)spans->high[i]).index]++;
        }
    }
    for (int64_t coupling = 0; coupling < couplings->count; coupling++) {
        const int owner = ownership->owners[couplings->blocks[coupling]].first_rank;
        for (int64_t k = couplings->start[coupling]; k < couplings->start[coupling + 1]; k++) {
            const int32_t i = spans->of_member[k];
            depths[k] = INTERIOR;
            if (spans->low[i] < spans->high[i]) {
                depths[k] = (int8_t)rank_tree_joining(ranks, (int)spans->low[i], (int)spans->high[i]).depth;
                sizes->of_subdomain[(int64_t)owner * height + depths[k]] += counted_for[i] != owner + 1;
                counted_for[i] = owner + 1;
            }
        }
    }
    comm_reduce(pool->context, counts, length, MPI_SUM);
    return OK;
}

/* The rows that a node leaves to the separators above it. */
static double rows_left(const SeparatorSizes *sizes, int ranks, RankNode node) {
    double rows = 0;
    for (RankNode above = rank_tree_root(ranks); above.depth < node.depth;
         above = rank_tree_towards(above, node.first)) {
        double met = 0;
        for (int64_t rank = node.first; rank < node.first + node.count; rank++) {
            met += sizes->of_subdomain[rank * sizes->height + above.depth];
        }
        rows += fmin(met, sizes->of_node[above.index]);
    }
    return rows;
}

/* Adds the fronts from the root down to a rank's leaf that it leads, and returns the cost of all on that
 * path. */
static double add_path(const SeparatorSizes *sizes, int ranks, int rank, double *node_costs,
                       Separators *separators) {
    double elapsed = 0;
    for (RankNode node = rank_tree_root(ranks);; node = rank_tree_towards(node, rank)) {
        if (node.first == rank) {
            const double left = rows_left(sizes, ranks, node);
            const double order = left + sizes->of_node[node.index];
            const double flops = node.count > 1 ? (pow(order, 3) - pow(left, 3)) / 3
                                                : (1 + COST_SUPERNODAL_FLOP / 3) * pow(left, 3);
            node_costs[node.index] = flops + COST_FRONT_ENTRY * order * order;
            separators->cost += node_costs[node.index];
            separators->entries += (order * order - left * left) / 2;
            separators->bytes[rank] +=
                sizeof(double) * order * order * (node.count > 1 ? 1 : COPIES_OF_A_BOUNDARY);
        }
        elapsed += node_costs[node.index];
        if (node.count == 1) {
            return elapsed;
        }
    }
}

Status find_separators(Pool *pool, const Couplings *couplings, int64_t m, const Ownership *ownership,
                       Separators *separators) {
    SCOPED(pool_release) Pool scratch = {.context = pool->context};
    const int ranks = ownership->ranks;
    *separators = (Separators){NEW(pool, int8_t, couplings->start[couplings->count]),
                               .bytes = NEW(pool, double, ranks)};
    double *node_costs = NEW(&scratch, double, 4 * (int64_t)ranks);
    Spans spans;
    SeparatorSizes sizes;
    TRY(find_spans(&scratch, couplings, m, ownership->owners, &spans));
    TRY(count_separators(&scratch, couplings, &spans, ownership, &sizes, separators->depths));
    for (int rank = 0; rank < ranks; rank++) {
        separators->elapsed =
            fmax(separators->elapsed, add_path(&sizes, ranks, rank, node_costs, separators));
    }
    return OK;
}
