/* Triangular solves with one vector on a grid. The diagonal is cut into supertiles, which are squares of
 * several tiles, and one member keeps a copy of each. So a solve waits for two short messages in a supertile,
 * where ScaLAPACK's waits for several in each tile. Collective over the grid unless marked local. */
#ifndef LINALG_GRID_SUBSTITUTION_H
#define LINALG_GRID_SUBSTITUTION_H

#include "linalg/grid/number_kernels.h"

/* A lower triangular matrix l. */
typedef struct {
    const Layout *layout;
    int order;
    NumberKernels kernels;
    const void *entries;
    double *work;
} Substitution;

/* Local. This counts doubles, and needs neither the entries nor the workspace. */
int64_t substitution_work_length(Substitution l);

/* This comes before the solves, and again after any change of the entries or other use of the workspace. */
void substitution_prepare(Substitution l);

/* x = l^-1 x, or l^-' x. The vector is whole on every member, and has the matrix's kind of number. */
void substitute(Substitution l, Form form, void *x);

#endif
