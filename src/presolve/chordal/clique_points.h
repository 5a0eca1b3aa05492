/* Between the x and s of a block and those of its cliques. Entries of the cliques have their numbers in the
 * tree as `block`. Every function is local. */
#ifndef PRESOLVE_CHORDAL_CLIQUE_POINTS_H
#define PRESOLVE_CHORDAL_CLIQUE_POINTS_H

#include "model/block_factor.h"
#include "presolve/chordal/clique_tree.h"

/* Appends the entries of an R for which RR' has the cliques' x, as far as those are semidefinite and agree.
 * It has as many columns as the largest clique. */
Status complete_cliques(Context *context, const CliqueTree *tree, Entries x, int32_t block, Entries *factor);

typedef struct {
    Entries x;
    Entries s;
    double *ties; /* the multipliers, in the order of for_each_tie() */
} CliquePoint;

/* Appends to the point. x is the factor if that has columns. The cliques' s add up to the block's, and are as
 * near the central path as that allows. An s outside the cone is first shifted into it. */
Status cut_point(Context *context, const CliqueTree *tree, const BlockFactor *factor, Entries x, Entries s,
                 CliquePoint *point);

/* One number of a clique's overlap, and the same in its parent. */
typedef void TieHandler(Entry own, Entry in_parent, int64_t number, void *data);

/* Returns how many there are, or -1 on an error in the context. The handler may be NULL. */
int64_t for_each_tie(Context *context, const CliqueTree *tree, TieHandler *handle, void *data);

#endif
