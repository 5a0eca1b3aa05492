/* The sizes of a problem's data. The scales are powers of two, so dividing by them does not round. */
#ifndef MODEL_SCALES_H
#define MODEL_SCALES_H

#include "model/constraints.h"

/* Divided by its scale each row of A has norm about 1, and so have c and then b. */
typedef struct {
    double *rows;    /* Each rank has a range of these two. */
    double *is_used; /* 1 for a row with entries, and 0 for an empty one */
    double *typical; /* the scale, but less for a row in which a few entries dwarf the others */
    double x;        /* This is the size of b, once the rows are divided. */
    double s;        /* This is the size of c. */
    double largest_b;
    double largest_c;
    bool has_uneven_rows; /* Some row's typical size is below its scale. */
} Scales;

/* Collective. The result does not depend on the number of ranks. */
Status measure_scales(Pool *pool, const Problem *problem, Scales *scales);

/* Collective. The same from the constraints that the problem's entries meet. `rows` gets their scales. */
Status measure_scales_on(Pool *pool, const Problem *problem, const Constraints *met, double *rows,
                         Scales *scales);

#endif
