/* The cliques that a sparse matrix block is best cut into. Each row is in the cliques of a subtree, whose top
 * is its home. The rows of a clique that are at home further up are its overlap, and its parent has them all.
 * Every function is local. */
#ifndef PRESOLVE_CHORDAL_CLIQUE_TREE_H
#define PRESOLVE_CHORDAL_CLIQUE_TREE_H

#include "base/pool.h"
#include "model/problem.h"

typedef struct {
    BlockSpec spec;   /* This describes the block. */
    int32_t count;    /* 0 if it is best left whole */
    int32_t *parents; /* They come after their children. A root has -1. */
    int64_t *start;   /* Each clique's rows start here. The total comes last. */
    int32_t *rows;    /* ascending in each */
    int32_t *homes;   /* Each row of the block has one. */
    double *weights;  /* This is the largest number that a constraint has in each row. */
    int32_t largest;
    double cost; /* An iteration on the cliques costs this; see rates.h. */
} CliqueTree;

/* The entries are the block's, and sorted. A thorough search tries nested dissection too. */
Status clique_tree_find(Pool *pool, BlockSpec spec, Entries entries, bool is_thorough, CliqueTree *tree);

static inline int clique_order(const CliqueTree *tree, int32_t clique) {
    return (int)(tree->start[clique + 1] - tree->start[clique]);
}

/* Moves an entry of the block to the highest clique with its position, whose number becomes its `block`.
 * False if there is none. */
bool clique_tree_place(const CliqueTree *tree, Entry *entry);

/* Places in a clique. Each list needs room for the largest. */
typedef struct {
    int shared;     /* the rows in its overlap */
    int *here;      /* The shared rows stand here, and then the others. */
    int *in_parent; /* The shared rows stand here in the parent. */
} Overlap;

Overlap overlap_make(Pool *pool, const CliqueTree *tree);
void overlap_find(const CliqueTree *tree, int32_t clique, Overlap *overlap);

#endif
