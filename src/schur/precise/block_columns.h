/* One block's terms of the precise Schur complement, column by column; see holders.h for the ways to them.
 * Every function is local. */
#ifndef SCHUR_PRECISE_BLOCK_COLUMNS_H
#define SCHUR_PRECISE_BLOCK_COLUMNS_H

#include "product/precise/precise_program.h"

typedef struct {
    const PreciseBlock *block;
    int32_t *places; /* Each of its constraints has this row of the sums. */
    Word *dense;  /* This has a column for each constraint, over the positions. It is NULL for sparse dots. */
    int32_t next; /* This constraint is the first that no window has had yet. */
} BlockColumns;

typedef struct {
    const PreciseProgram *program;
    Word *mixed;
    Word *images;
    Word *dots;
    int32_t *rows;    /* These are the rows that a constraint has. */
    int32_t *numbers; /* Each row has 1 + its place among those, or 0. */
} ColumnWork;

/* The column of constraint j is column slots[j] of the view. The window ends before constraint `end`. */
typedef struct {
    View view;
    const int32_t *slots;
    int end;
} Sums;

static inline bool takes_column(const PreciseBlock *block, int32_t j) {
    return !block->group || j % block->group->size == block->group->rank;
}

/* Constraint i has the row places[i] of the sums. */
void block_columns_create(Pool *pool, const PreciseProgram *program, const int32_t *places,
                          BlockColumns *blocks, ColumnWork *work);

/* x and z are the block's own. */
void add_block_columns(const ColumnWork *work, BlockColumns *columns, const Word *x, const Word *z,
                       Sums sums);

#endif
