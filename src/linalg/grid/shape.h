/* How a square real or complex matrix is stored, on one rank or on a grid. */
#ifndef LINALG_GRID_SHAPE_H
#define LINALG_GRID_SHAPE_H

#include "linalg/grid/grid.h"

typedef struct {
    int order;
    int parts; /* doubles in a number: 1 real, 2 complex */
    Layout layout;
    int64_t length; /* doubles on this rank */
    double *flops;  /* counter to add to */
    double *panels; /* workspace, which a shape on a grid must be given */
} Shape;

typedef enum {
    PLAIN,
    ADJOINT,
} Form;

/* Returns the form as BLAS spells it. */
static inline const char *flag_of(const Shape *shape, Form form) {
    if (form == PLAIN) {
        return "N";
    }
    return shape->parts == 1 ? "T" : "C";
}

#endif
