/* A large symmetric matrix in any arithmetic, stored once and block-cyclically over all ranks, and the
 * Cholesky factor that overwrites its lower triangle. Collective unless marked local. */
#ifndef LINALG_PRECISE_CYCLIC_H
#define LINALG_PRECISE_CYCLIC_H

#include "linalg/grid/grid.h"
#include "linalg/precise/dense.h"

/* Ranks fill the grid column by column. */
typedef struct {
    Context *all;
    Context down;   /* This joins this rank's grid column. */
    Context across; /* This joins its row. */
} CyclicGrid;

CyclicGrid cyclic_grid_open(Context *context);

/* It is safe on a zeroed grid. */
void cyclic_grid_close(CyclicGrid *grid);

typedef struct {
    const Arithmetic *a;
    CyclicGrid *grid;
    int order;
    Cycle down;
    Cycle across;
    int rows; /* These two count this rank's. */
    int columns;
    View entries;
    Word *inverse_pivots; /* A local column has one if its diagonal entry is here. */

    /* The rest is workspace. */
    Word *tile;
    Word *of_rows;
    Word *shares;
    Word *of_columns;
    Word *sent;
    int *tops;
    int *cuts;
} Cyclic;

/* Local. */
Cyclic cyclic_make(Pool *pool, CyclicGrid *grid, const Arithmetic *a, int order);

/* Local. Returns how many numbers that takes on the busiest of so many ranks. */
double cyclic_numbers(int order, int ranks);

/* Gives every rank the diagonal. */
void cyclic_diagonal(const Cyclic *matrix, Word *diagonal);

/* Local. */
void cyclic_add_to_diagonal(Cyclic *matrix, const Word *values);

/* The floors are whole on every rank. Returns false on should_stop(). A failure leaves NaN. */
bool cyclic_cholesky(Cyclic *matrix, PivotFloors floors);

/* x = (LL')^-1 x, for `count` vectors that follow each other and are whole on every rank. */
enum {
    MOST_RIGHT_SIDES = 2
};
void cyclic_solve(const Cyclic *matrix, int count, Word *x);

#endif
