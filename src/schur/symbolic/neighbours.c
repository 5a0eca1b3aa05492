#include "schur/symbolic/neighbours.h"

#include "base/comm/route.h"
#include "linalg/sparse/partition.h"

#include <stdlib.h>

/* A constraint ties each of its blocks to so many of the next ones. Tying all would take their square. */
enum {
    REACH = 4
};

static int compare_edges(const void *a, const void *b) {
    const Edge *first = a;
    const Edge *second = b;
    return first->from != second->from ? first->from - second->from : first->to - second->to;
}

/* Sorts them, and sums the weights of equal ones. */
static void merge_edges(Delivery *list) {
    Edge *edges = list->items;
    int64_t kept = 0;
    qsort(edges, (size_t)list->count, sizeof *edges, compare_edges);
    for (int64_t k = 0; k < list->count; k++) {
        if (kept > 0 && compare_edges(&edges[kept - 1], &edges[k]) == 0) {
            edges[kept - 1].weight += edges[k].weight;
        } else {
            edges[kept++] = edges[k];
        }
    }
    list->count = kept;
}

/* Each goes to the rank that its start has among this many, and is merged there. */
static Status route_edges(Context *context, const Edge *edges, int64_t count, int ranks, Delivery *received) {
    SCOPED(pool_release) Pool pool = {.context = context};
    int *destinations = NEW(&pool, int, count);
    TRY(agree(context));
    for (int64_t k = 0; k < count; k++) {
        destinations[k] = edges[k].from % ranks;
    }
    TRY(route_items(context, edges, count, sizeof *edges, destinations, received));
    merge_edges(received);
    return OK;
}

/* Edges from constraints to their blocks. */
static Status list_incidences(Context *context, const Couplings *couplings, Delivery *list) {
    SCOPED(pool_release) Pool pool = {.context = context};
    Edge *edges = NEW(&pool, Edge, couplings->start[couplings->count]);
    TRY(agree(context));
    for (int64_t coupling = 0; coupling < couplings->count; coupling++) {
        for (int64_t k = couplings->start[coupling]; k < couplings->start[coupling + 1]; k++) {
            edges[k] = (Edge){couplings->members[k], couplings->blocks[coupling], 1};
        }
    }
    return route_edges(context, edges, couplings->start[couplings->count], context->size, list);
}

/* Replaces those by edges between blocks, on rank 0. */
static Status tie_blocks(Context *context, Delivery *list) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Edge *met = list->items;
    Edge *ties = NEW(&pool, Edge, list->count * 2 * REACH);
    TRY(agree(context));
    int64_t count = 0;
    for (int64_t k = 0; k < list->count; k++) {
        for (int64_t j = k + 1; j < list->count && j <= k + REACH && met[j].from == met[k].from; j++) {
            ties[count++] = (Edge){met[k].to, met[j].to, 1};
            ties[count++] = (Edge){met[j].to, met[k].to, 1};
        }
    }
    TRY(route_edges(context, ties, count, context->size, list));
    return route_edges(context, list->items, list->count, 1, list);
}

Status gather_neighbours(Pool *pool, const Couplings *couplings, const Ownership *ownership, Scaling scaling,
                         Ownership *moved) {
    Context *context = pool->context;
    const int64_t count = ownership->block_count;
    SCOPED(pool_release) Pool scratch = {.context = context};
    SCOPED(delivery_free) Delivery list = {0};
    int *parts = NEW(&scratch, int, count);
    double *costs = NEW(&scratch, double, count);
    *moved = *ownership;
    moved->owners = NEW(pool, Owners, count);
    TRY(list_incidences(context, couplings, &list));
    TRY(tie_blocks(context, &list));
    if (context->rank == 0) {
        for (int64_t block = 0; block < count; block++) {
            costs[block] = block_cost(ownership->blocks[block], scaling);
            parts[block] = ownership->owners[block].first_rank;
        }
        partition_graph(context, (Graph){count, costs, list.count, list.items}, ownership->ranks, parts);
    }
    comm_broadcast(context, parts, (size_t)count * sizeof *parts, 0);
    for (int64_t block = 0; block < count; block++) {
        moved->owners[block] = (Owners){parts[block], 1, 1};
    }
    return agree(context);
}
