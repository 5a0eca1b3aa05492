/* M as a sparse matrix with a diagonal of 1, which the sparse back ends factor. Collective unless marked
 * local. */
#ifndef SCHUR_BACKEND_SPARSE_SCHUR_H
#define SCHUR_BACKEND_SPARSE_SCHUR_H

#include "schur/assembly/sparse_target.h"
#include "schur/backend/backend.h"

typedef struct {
    Pool pool; /* may hold the back end that this is the first member of */
    SchurSetup setup;
    Assembly assembly;
    SparseTarget target;
    bool has_pattern;
    double *scales;
    double *vector;
} SparseSchur;

/* This is create() for a back end of `size` bytes that starts with a SparseSchur. */
Status sparse_schur_create(SchurSetup setup, size_t size, void **self);

/* Local. */
void sparse_schur_destroy(SparseSchur *schur);

/* Assembles the target's share, as assemble() does. The first call fixes its pattern. False as for a back
 * end's factor(). */
bool sparse_schur_assemble(SparseSchur *schur, double shift);

/* Local. With M's diagonal in `scales`, turns that into the scales, and applies them to the share. */
void sparse_schur_scale(SparseSchur *schur);

/* Both, and then the shift, where all ranks number M alike. */
bool sparse_schur_form(SparseSchur *schur, FactorRequest request);

#endif
