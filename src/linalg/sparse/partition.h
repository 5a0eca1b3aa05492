/* Cuts a graph into parts of equal weight with light edges between them, by METIS. Local. */
#ifndef LINALG_SPARSE_PARTITION_H
#define LINALG_SPARSE_PARTITION_H

#include "base/context.h"

typedef struct {
    int32_t from;
    int32_t to;
    int32_t weight;
} Edge;

typedef struct {
    int64_t vertex_count;
    const double *weights;
    int64_t edge_count;
    const Edge *edges; /* Each is listed once in both directions, ascending by `from`. */
} Graph;

/* The parts are numbered as the leaves of rank_tree.h, whose every node is one bisection. They stay as they
 * were if the graph is too large for METIS or for the memory, or a vertex outweighs half a part. */
void partition_graph(Context *context, Graph graph, int part_count, int *parts);

#endif
