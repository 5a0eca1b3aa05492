/* The map A over a space. Each rank keeps the entries that meet its own part of a vector. */
#ifndef PRODUCT_OPERATOR_H
#define PRODUCT_OPERATOR_H

#include "base/comm/index_set.h"
#include "linalg/vector.h"
#include "product/space.h"

typedef struct {
    int64_t offset; /* It stands here in a vector. */
    double value;
} Term;

/* Consecutive terms of one constraint. */
typedef struct {
    int64_t constraint; /* its place in `rows` */
    int64_t end;
} TermRun;

typedef struct {
    const IndexSet *rows; /* over which y and Ax are */
    Term *terms;
    TermRun *runs;
    int64_t run_count;
} Operator;

/* Collective. out = A x */
void operator_apply(const Operator *a, const double *x, Vector out);

/* Local. Adds this rank's terms of Ax, for a caller that sums them over the ranks. */
void operator_add_own_part(const Operator *a, const double *x, Vector out);

/* Local. out += weight A'y */
void operator_add_adjoint(const Operator *a, double weight, Vector y, double *out);

/* The same two with the magnitudes of all terms: out = |A||x|, and out += |A'||y|. */
void operator_sum_terms(const Operator *a, const double *x, Vector out);
void operator_add_adjoint_terms(const Operator *a, Vector y, double *out);

/* Local. The columns of A at the given increasing offsets, with offsets[k] renamed k. */
Operator operator_columns(Pool *pool, const Operator *a, int64_t count, const int64_t *offsets);

#endif
