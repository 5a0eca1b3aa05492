/* Finds, in one real matrix whose cells have classes, a copy of each simple algebra: a least subspace that
 * all the points map into itself. A complex or quaternion algebra gets a real one of two or four times its
 * order. Local. */
#ifndef PRESOLVE_SYMMETRY_COPIES_H
#define PRESOLVE_SYMMETRY_COPIES_H

#include "base/pool.h"

/* A vector that lives on one orbit: the rows whose diagonal cells are in one class. So with a small group the
 * vectors are short, and the data stays sparse. */
typedef struct {
    int32_t count;
    const int *rows;
    double *values;
} OrbitVector;

typedef struct {
    int32_t order;
    int32_t class_count;
    int32_t *classes; /* All its cells have one, by columns. They are numbered from 0. */
    int8_t *signs;

    int32_t count;        /* This counts the subspaces. It is 0 if they cannot be trusted. */
    int32_t *start;       /* Each one's orthonormal vectors start here. The total comes last. */
    double *multiplicity; /* Each subspace has one. */
    OrbitVector *vectors;
} Copies;

/* Sets the fields from `count` on, from those before. */
Status copies_find(Pool *pool, double *budget, Copies *copies);

#endif
