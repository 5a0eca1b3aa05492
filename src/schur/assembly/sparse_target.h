/* The target of the sparse back ends: this rank's part of M's lower triangle, by columns. The parts of
 * different ranks may overlap, and M is their sum. */
#ifndef SCHUR_ASSEMBLY_SPARSE_TARGET_H
#define SCHUR_ASSEMBLY_SPARSE_TARGET_H

#include "linalg/sparse/sparse.h"
#include "schur/assembly/assembly.h"

typedef struct {
    AssemblyTarget target;
    SparseShare share; /* The rows of a column ascend. */
    /* This is true on one rank for each column, whose first entry is then the diagonal. */
    bool *keeps_diagonal;
} SparseTarget;

/* Collective. Finds the pattern by a trial assembly. If `is_apart`, the ranks number their columns
 * each in its own way, and keep every diagonal entry. False as for a back end's factor(). */
bool sparse_target_create(Pool *pool, Assembly *assembly, bool is_apart, SparseTarget *sparse);

#endif
