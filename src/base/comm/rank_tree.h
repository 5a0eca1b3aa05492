/* The binary tree that halves a run of ranks again and again. Every function is local. */
#ifndef BASE_COMM_RANK_TREE_H
#define BASE_COMM_RANK_TREE_H

typedef struct {
    int first; /* This rank leads the node. */
    int count;
    int depth;
    int index; /* below four times the ranks of the root, and above that of its parent */
} RankNode;

enum {
    RANK_TREE_DEPTHS = 32
};

static inline RankNode rank_tree_root(int ranks) {
    return (RankNode){0, ranks, 0, 0};
}

static inline RankNode rank_tree_child(RankNode node, int side) {
    const int half = node.count / 2;
    return (RankNode){node.first + side * half, side == 0 ? half : node.count - half, node.depth + 1,
                      2 * node.index + 1 + side};
}

static inline RankNode rank_tree_towards(RankNode node, int rank) {
    return rank_tree_child(node, rank >= node.first + node.count / 2);
}

/* The smallest node with both ranks. */
static inline RankNode rank_tree_joining(int ranks, int low, int high) {
    RankNode node = rank_tree_root(ranks);
    while (node.count > 1 && rank_tree_towards(node, low).first == rank_tree_towards(node, high).first) {
        node = rank_tree_towards(node, low);
    }
    return node;
}

/* The depth of the deepest leaf. */
static inline int rank_tree_height(int ranks) {
    return rank_tree_joining(ranks, ranks - 1, ranks - 1).depth;
}

#endif
