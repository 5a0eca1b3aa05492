/* What a triangular solve on a grid needs of one kind of number. Every function is local. */
#ifndef LINALG_GRID_NUMBER_KERNELS_H
#define LINALG_GRID_NUMBER_KERNELS_H

#include "linalg/grid/shape.h"

/* A part of a local array, which is stored by columns. */
typedef struct {
    const void *at;
    int rows;
    int columns;
    int stride;
} Rectangle;

typedef struct {
    int64_t size;      /* A number has so many bytes. */
    double entry_cost; /* A solve pays this for each entry; see rates.h. */
    MPI_Datatype type;
    MPI_Op sum;

    const void *data;
    /* y -= a x, or a' x */
    void (*subtract)(const void *data, Form form, Rectangle a, const void *x, void *y);
    /* x = l^-1 x, or l^-' x, for a lower triangle */
    void (*solve)(const void *data, Form form, Rectangle l, void *x);
} NumberKernels;

typedef enum {
    NUMBER_FLOAT,
    NUMBER_DOUBLE,
    NUMBER_COMPLEX,
} BlasNumber;

NumberKernels blas_kernels(BlasNumber number);

#endif
