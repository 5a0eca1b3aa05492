/* Forms the Schur complement M = A H A' of the precise solver, where Hu = {x u z}. Each rank sums its blocks'
 * terms for a window of columns, and then sends them to their owners. The ranks of a group take a block's
 * columns in turn. Collective unless marked local. */
#ifndef SCHUR_PRECISE_PRECISE_ASSEMBLY_H
#define SCHUR_PRECISE_PRECISE_ASSEMBLY_H

#include "linalg/precise/cyclic.h"
#include "schur/precise/block_columns.h"

/* The sums of a window take no more than about this. */
static const double WINDOW_BYTES = 4e6;

typedef struct {
    const PreciseProgram *program;
    ColumnWork work;
    BlockColumns *blocks;

    int row_count;
    int32_t *rows;  /* These are the constraints that this rank's blocks meet. They ascend. */
    int32_t *slots; /* Each constraint has this column of the sums in its window, or -1. */
    int width;      /* A window has so many constraints. */
    Word *sums;

    /* These list the rows again, by the grid row that owns them. */
    int *first_of_owner;
    int32_t *places;
    int32_t *local_rows;

    Parcel *sent;
    Parcel *received;
    char *outgoing;
    char *incoming;
} PreciseAssembly;

Status precise_assembly_create(Pool *pool, const PreciseProgram *program, const Cyclic *m,
                               PreciseAssembly *assembly);

/* Sets the lower triangle of M. Returns false on should_stop(). */
bool precise_assemble(PreciseAssembly *assembly, const Word *x, const Word *z, Cyclic *m);

#endif
