#include "linalg/sparse/partition.h"

#include "base/array.h"
#include "base/pool.h"
#include "linalg/sparse/metis_signals.h"

#include <metis.h>

/* METIS sums weights in its own integers, which may have 32 bits. */
static const double MOST_WEIGHT = 1e9;

void partition_graph(Context *context, Graph graph, int part_count, int *parts) {
    SCOPED(pool_release) Pool pool = {.context = context};
    idx_t *start = NEW(&pool, idx_t, graph.vertex_count + 1);
    idx_t *weights = NEW(&pool, idx_t, graph.vertex_count);
    idx_t *found = NEW(&pool, idx_t, graph.vertex_count);
    idx_t *neighbours = NEW(&pool, idx_t, graph.edge_count);
    idx_t *edge_weights = NEW(&pool, idx_t, graph.edge_count);
    double edge_total = 0;
    for (int64_t k = 0; k < graph.edge_count; k++) {
        edge_total += graph.edges[k].weight;
    }
    const double total = array_sum(graph.vertex_count, graph.weights);
    bool is_fine = true; /* a heavy vertex may leave a part empty, which METIS prints a complaint about */
    for (int64_t i = 0; i < graph.vertex_count; i++) {
        is_fine &= graph.weights[i] <= total / part_count / 2;
    }
    if (context->error != OK || edge_total > MOST_WEIGHT || !is_fine) {
        return;
    }
    for (int64_t k = 0; k < graph.edge_count; k++) {
        start[graph.edges[k].from + 1]++;
        neighbours[k] = graph.edges[k].to;
        edge_weights[k] = graph.edges[k].weight;
    }
    for (int64_t i = 0; i < graph.vertex_count; i++) {
        start[i + 1] += start[i];
        weights[i] = 1 + (idx_t)(graph.weights[i] / total * MOST_WEIGHT / 2);
    }
    SCOPED(restore_signal_actions) const SignalActions actions = save_signal_actions();
    idx_t vertices = (idx_t)graph.vertex_count;
    idx_t wanted = part_count;
    idx_t balances = 1;
    idx_t cut = 0;
    idx_t options[METIS_NOPTIONS];
    METIS_SetDefaultOptions(options);
    options[METIS_OPTION_UFACTOR] = 10; /* thousandths of imbalance that a bisection may have */
    if (METIS_PartGraphRecursive(&vertices, &balances, start, neighbours, weights, NULL, edge_weights,
                                 &wanted, NULL, NULL, options, &cut, found) != METIS_OK) {
        return;
    }
    for (int64_t i = 0; i < graph.vertex_count; i++) {
        parts[i] = (int)found[i];
    }
}
