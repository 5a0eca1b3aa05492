/* The target of the dense back end. What belongs on this rank is added to M at once. Other columns are summed
 * in a bounded buffer, and their nonzero runs are sent to their owners when a window ends. */
#ifndef SCHUR_ASSEMBLY_DENSE_TARGET_H
#define SCHUR_ASSEMBLY_DENSE_TARGET_H

#include "base/comm/comm.h"
#include "linalg/grid/factor.h"
#include "schur/assembly/formulas.h"

/* A column in the buffer: row r is at base + r, and rows low..high-1 may be nonzero. */
typedef struct {
    int64_t base;
    int low;
    int high;
} Staged;

typedef struct {
    AssemblyTarget target;
    Factor *matrix;
    Staged *staged; /* Each column has one. */
    int *admitted;  /* the columns of this window */
    int admitted_count;
    int64_t used;
    int64_t capacity;
    double *buffer;
    double *outgoing;
    double *incoming;
    Parcel *sent; /* Each rank has one. */
    Parcel *received;
} DenseTarget;

/* Local. */
DenseTarget dense_target_make(Pool *pool, Factor *matrix);

/* Local. The doubles in the buffer; its messages take about twice that again. */
int64_t dense_target_capacity(int order);

#endif
