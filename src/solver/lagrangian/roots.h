/* An element x of a space as a root R with few columns: x = RR' in a matrix block, x = r^2 in a nonnegative
 * one, and x = r in a free one. A block's root is whole on every rank that shares the block, and a *root
 * vector* has this rank's roots end to end. Collective unless marked local. */
#ifndef SOLVER_LAGRANGIAN_ROOTS_H
#define SOLVER_LAGRANGIAN_ROOTS_H

#include "linalg/dense/plain.h"
#include "product/space.h"

/* The layout of root vectors, and workspace for their products. */
typedef struct {
    Pool pool;
    const Space *space;
    int *columns;   /* Each block has so many. */
    int64_t *start; /* Each block's root starts here, and the last number is the length. */
    double *work[2];
    double *r; /* This is the root itself. */
} Roots;

/* Local. Says whether a block of this kind has a root. */
bool has_root(ConeKind kind);

/* The root is zero. Destroy it even on failure. */
Status roots_create(const Space *space, const int *columns, Roots *roots);

/* Local. It is safe on a zeroed one. */
void roots_destroy(Roots *roots);

/* Local. */
static inline int64_t roots_length(const Roots *roots) {
    return roots->start[roots->space->block_count];
}

/* Local. A view of one block's part of a root vector. */
Plain root_of_block(const Roots *roots, int64_t block, const double *u);

double roots_dot(const Roots *roots, const double *u, const double *v);

/* Local. These are the terms of x(R + U) = x(R) + slope + bend. */
void roots_form(const Roots *roots, double *out);
void roots_slope(const Roots *roots, const double *u, double *out);
void roots_bend(const Roots *roots, const double *u, double *out);

/* out is the gradient of weight <m, x(R)>, plus the product of the Hessian of <s, x(R)> with u. s may be
 * NULL. */
void roots_pull(const Roots *roots, double weight, const double *m, const double *s, const double *u,
                double *out);

#endif
