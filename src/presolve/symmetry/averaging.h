/* A problem averaged over the classes of its cells, in their simple blocks and without the equations that
 * then depend on others; and the maps between the points of the two. Entries at one position add up. Every
 * function is local, so b and y are whole. */
#ifndef PRESOLVE_SYMMETRY_AVERAGING_H
#define PRESOLVE_SYMMETRY_AVERAGING_H

#include "model/solution.h"
#include "presolve/symmetry/simple_blocks.h"

typedef struct {
    Classes classes;
    SimpleBlocks simple;
    RowSpace kept;       /* the equations that are left, over the classes */
    double *mean_c;      /* Each class has one. */
    int64_t *first_cell; /* Each simple block starts here. The total comes last. */
} Averaging;

/* `reduced` gets no blocks if there is too little symmetry, or the budget does not last. Free both even on
 * failure.
 */
Status averaging_create(Pool *pool, const Problem *problem, Budget budget, Averaging *self, Problem *reduced);

void averaging_destroy(Averaging *self);

/* Both append to x and s, and set y. */
Status averaging_postsolve(Context *context, const Averaging *self, const Solution *reduced, Solution *given);
Status averaging_forward(Context *context, const Averaging *self, const Solution *given, Solution *reduced);

#endif
