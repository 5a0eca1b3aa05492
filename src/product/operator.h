/* The data A, b and c over a space. Each rank keeps the entries of A that meet its own part of a vector.
 * Vectors with one number for each constraint are whole on every rank. */
#ifndef PRODUCT_OPERATOR_H
#define PRODUCT_OPERATOR_H

#include "product/space.h"

typedef struct {
    int64_t offset; /* in a vector */
    double value;
} Term;

/* Consecutive terms of one constraint. */
typedef struct {
    int64_t constraint;
    int64_t end;
} Run;

typedef struct {
    int64_t constraint;
    int64_t variable;
    double value;
} FreeTerm;

typedef struct {
    const Space *space;
    Pool pool;
    int64_t constraint_count;
    const double *b;
    double *c;
    Term *terms;
    Run *runs;
    int64_t run_count;
    FreeTerm *free_terms; /* those of `terms` that meet a free variable */
    int64_t free_term_count;
} Operator;

/* Collective. */
Status operator_create(const Space *space, const Problem *problem, Operator *data);

/* Local. Safe on a zeroed or half-built operator. */
void operator_destroy(Operator *data);

/* Local. Sets `marks` to 1 where A, c, s or the identity has an entry, and to 0 elsewhere. */
void operator_mark_pattern(const Operator *data, const double *s, double *marks);

/* Collective. out = A x */
void operator_apply(const Operator *data, const double *x, double *out);

/* Local. out += weight A'y */
void operator_add_adjoint(const Operator *data, double weight, const double *y, double *out);

/* Collective. The same for the columns of the free variables alone: out = F values, and values = F'y. */
void operator_apply_free(const Operator *data, const double *values, double *out);
void operator_free_adjoint(const Operator *data, const double *y, double *values);

#endif
