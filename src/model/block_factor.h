/* A block of x that is given as RR', where R has few columns. Collective unless marked local. */
#ifndef MODEL_BLOCK_FACTOR_H
#define MODEL_BLOCK_FACTOR_H

#include "linalg/dense/plain.h"
#include "model/row_map.h"
#include "model/solution.h"

typedef struct {
    int32_t block;
    int32_t order;
    int32_t columns; /* 0 if the block has no factor */
    int parts;
    double *values; /* R is stored by rows, with the parts of each number together. */
} BlockFactor;

bool has_factor(Context *context, const Solution *solution);

/* A mark for each block, or NULL if none has a factor. */
Status find_factored_blocks(Pool *pool, const Problem *problem, const Solution *solution, bool **marks);

/* Gives every rank the whole factor. */
Status block_factor_gather(Pool *pool, const Problem *problem, const Solution *solution, int32_t block,
                           BlockFactor *factor);

/* Local. One part of an entry of RR'. */
double block_factor_product(const BlockFactor *factor, int32_t row, int32_t column, int part);

/* Local. An entry's term in the inner product with RR'. */
double block_factor_term(const BlockFactor *factor, const Entry *entry);

/* Local. Appends the entries of RR' in the rows first..end-1 of its upper triangle, in order. */
Status block_factor_list(Context *context, const BlockFactor *factor, int32_t first, int32_t end,
                         Entries *entries);

/* Local. Appends the entries of R itself. */
Status factor_append(Context *context, Plain r, int32_t block, Entries *factor);

/* Replaces each factor by the entries of its block, and completes the slack. */
Status solution_expand(Context *context, const Problem *problem, Solution *solution);

/* The other way, for the marked blocks, which are scalars or real or complex matrices and have no factor. The
 * scalars get one column. */
Status solution_factor_blocks(Context *context, const Problem *problem, const bool *marks,
                              Solution *solution);

/* Local. Moves the rows of the factors. One that becomes a scalar of `to` gives entries of x, to be summed.
 * `to` may be NULL if there is none. */
Status solution_move_factors(Context *context, RowMap map, const BlockSpec *to, Solution *solution);

/* Collective. A solution without digits gets those of its doubles, with any factor multiplied out. */
Status solution_need_digits(Context *context, const Problem *problem, Solution *solution);

#endif
