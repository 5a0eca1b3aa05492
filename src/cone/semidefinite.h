/* What the scalings of a semidefinite block share. As in cone.h, collective over the block's grid. */
#ifndef CONE_SEMIDEFINITE_H
#define CONE_SEMIDEFINITE_H

#include "cone/cone.h"

/* Above this order Lanczos finds a least eigenvalue sooner than a full reduction does. */
enum {
    LANCZOS_ORDER = 48
};

/* Local. The workspace: three matrices, four vectors, then room for an eigenvalue routine. */
typedef struct {
    double *a;
    double *b;
    double *c;
    double *values;
    double *vectors;
    double *rest;
} MatrixWork;

MatrixWork matrix_work(const Block *block);

/* Local. For these costs of each n^2 and each n^3. */
double semidefinite_cost(BlockSpec spec, double square, double cube);

/* Local. */
SchurForm semidefinite_schur_form(BlockSpec spec);

/* Local. The state has room for three matrices. */
void semidefinite_measure(Block *block);

void semidefinite_eigenvalues(const Block *block, const double *a, double *values);

void semidefinite_split(Block *block, const double *a, double *out);
void semidefinite_split_nearby(const Block *block, const double *a, double *out);

/* These follow a split. The first is local, and counts the negative eigenvalues beyond this share of the
 * least. The second gives every member the eigenvectors of so many of the least, each times the root of its
 * size. */
int semidefinite_negative_count(const Block *block, double share);
void semidefinite_negative_root(const Block *block, int count, double *whole);

/* Local. These serve every algebra of matrices. */
void semidefinite_identity(const Block *block, double *out);
void semidefinite_compose(const Block *block, const double *values, double *out);

#endif
