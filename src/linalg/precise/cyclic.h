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
    Grid places;    /* The solves use this. It is never opened for BLACS. */
} CyclicGrid;

CyclicGrid cyclic_grid_open(Context *context);

/* It is safe on a zeroed grid. */
void cyclic_grid_close(CyclicGrid *grid);

typedef struct {
    const Arithmetic *a;
    CyclicGrid *grid;
    int order;
    Layout layout;
    View entries;

    /* The rest is workspace. */
    Word *tile;
    Word *of_rows;
    Word *shares;
    Word *of_columns;
    Word *sent;
    double *to_solve;
    int *tops;
    int *cuts;
} Cyclic;

/* Local. */
Cyclic cyclic_make(Pool *pool, CyclicGrid *grid, const Arithmetic *a, int order);

/* Local. Returns how many numbers that takes on the busiest of so many ranks. */
double cyclic_numbers(const Arithmetic *a, int order, int ranks);

/* Local. Returns the cost of its factor, on all ranks together. */
double cyclic_cost(const Arithmetic *a, double order);

/* Gives every rank the diagonal. */
void cyclic_diagonal(const Cyclic *matrix, Word *diagonal);

/* Local. */
void cyclic_add_to_diagonal(Cyclic *matrix, const Word *values);

/* The floors are whole on every rank. Returns false on should_stop(). The diagonal is left inverted,
 * which spares the solves their divisions. A failure leaves NaN there. */
bool cyclic_cholesky(Cyclic *matrix, PivotFloors floors);

/* x = (LL')^-1 x, for a vector that is whole on every rank. */
void cyclic_solve(const Cyclic *matrix, Word *x);

#endif
