/* The columns of U: how many there are, and the factor R = DU that a solution holds. Collective unless marked
 * local. */
#ifndef SOLVER_LOW_RANK_COLUMNS_H
#define SOLVER_LOW_RANK_COLUMNS_H

#include "model/block_factor.h"
#include "solver/low_rank/spheres.h"

typedef enum {
    GROW_NEVER,
    GROW_IF_FULL,
    GROW_NOW,
} Growth;

typedef struct {
    int least; /* columns; a growth raises it, so that they cannot come and go for ever */
    int seed;  /* The next new columns start from this. */
} ColumnHistory;

/* Local. */
int first_columns(const Problem *problem);

/* Creates U from a factor, which may have no columns. Unless `is_exact`, it gets some random ones too. */
Status columns_start(const FixedDiagonal *form, const BlockFactor *factor, bool is_exact, Spheres *spheres);

/* Drops the columns that U does not use, or adds some. The spheres are left evaluated. */
Status columns_fit(Spheres *spheres, Growth growth, ColumnHistory *history, bool *has_grown);

/* Appends this rank's rows of R. */
Status columns_to_factor(const Spheres *spheres, Entries *factor);

#endif
