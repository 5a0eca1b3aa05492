/* Solves with AA', which never changes. A row of A that lies on one rank and shares no coordinate needs only
 * its norm. The others get a sparse factor. Where that would be too large, conjugate gradients take its
 * place. Collective unless marked local. */
#ifndef PRODUCT_GRAM_H
#define PRODUCT_GRAM_H

#include "linalg/sparse/decoupled.h"
#include "product/program.h"

typedef struct {
    const Program *program;
    double *diagonal; /* over the program's rows: from the coordinates that each has alone; 1 in the factor */
    int64_t order;    /* The factor has this order. */
    Decoupled coupled;
    Fill fill;
    bool is_factored;
    double operator_cost; /* The busiest rank pays this for A and its adjoint, */
    double solve_cost;    /* and this for the rest of a solve. */

    /* Conjugate gradients use these. */
    double *image;
    Vector rows[3];
} Gram;

/* The rows of A must have norm about 1. A small shift lets them be dependent. If the fill would pass `most`,
 * or make a solve dearer than conjugate gradients, nothing is factored. */
Status gram_create(Pool *pool, const Program *program, Fill most, Gram *gram);

/* Local. Safe on a zeroed or half-built object. */
void gram_destroy(Gram *gram);

/* y = (AA')^-1 (Ax + weight b). The shift pulls y towards `guess`, which may be y, so it leaves no error in
 * the limit. Without a factor, the error is a small share of the guess's. */
void gram_solve(const Gram *gram, const double *x, double weight, Vector guess, Vector y);

#endif
