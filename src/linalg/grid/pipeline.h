/* Cholesky's factorisation of a real matrix in ScaLAPACK's layout. ScaLAPACK leaves all but one grid column
 * idle while it factors a panel, and updates in narrow strips. Here the next panel is factored and sent while
 * the others are still updating with the last, and the updates are as wide as the triangle allows. */
#ifndef LINALG_GRID_PIPELINE_H
#define LINALG_GRID_PIPELINE_H

#include "base/context.h"
#include "linalg/grid/grid.h"

typedef struct {
    const Layout *layout;
    int order;
    bool single; /* the entries are floats */
    void *entries;
    double *work;
    Context *context; /* It has the grid's ranks, for pause_for_stop(). It may be NULL. */
} Pipeline;

/* Local. The doubles of workspace. */
int64_t pipeline_work_length(const Layout *layout, int order);

/* Collective over the grid. Uses and overwrites the lower triangle; the diagonal tiles' upper part is spoilt.
 * False if the matrix is not positive definite, or on should_stop(). */
bool pipeline_cholesky(const Pipeline *pipeline);

#endif
