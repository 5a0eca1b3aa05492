/* The sink of the sparse back end: this rank's part of M's lower triangle, by columns. The parts of
 * different ranks may overlap, and M is their sum. */
#ifndef SCHUR_SPARSE_SINK_H
#define SCHUR_SPARSE_SINK_H

#include "schur/assembly.h"

typedef struct {
    Sink sink;
    int64_t *start; /* of each column */
    int *rows;      /* ascending within a column */
    double *values;
    bool *keeps_diagonal; /* for each column; true on exactly one rank, where it is the first entry */
} SparseSink;

/* Collective. Finds the pattern by a trial assembly. False as for a back end's factor(). */
bool sparse_sink_create(Pool *pool, Assembly *assembly, SparseSink *pattern);

#endif
