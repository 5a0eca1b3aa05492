/* Homogeneous linear equations in exact fractions. Every function is local. */
#ifndef LINALG_EXACT_ECHELON_H
#define LINALG_EXACT_ECHELON_H

#include "linalg/exact/rationals.h"

typedef struct {
    Rationals all;
    Rationals rows; /* This is a view of the independent ones, in reduced echelon form. */
    int *row_of;    /* Each column has the row whose pivot it is, or -1. */
} Echelon;

/* Only the first `unknowns` columns get pivots. An equation that then follows from earlier ones, or
 * contradicts them, is left out. */
Status echelon_make(Meter *meter, Rationals equations, int unknowns, Echelon *echelon);

/* It is safe on a zeroed one. */
void echelon_free(Echelon *echelon);

/* Sets the entries of x at the pivots, so that it meets the equations. */
void echelon_complete(Meter *meter, const Echelon *echelon, Rationals x);

/* Each column without a pivot gives a row, in their order, that is 1 there. */
Status echelon_null_space(Meter *meter, const Echelon *echelon, Rationals *out);

/* Finds weights whose combination of the rows has the target's entries in as many of the first `columns` as
 * it can. Zeros of the target go first. */
Status fit_rows(Meter *meter, Rationals rows, Rationals target, int columns, Rationals *weights);

#endif
