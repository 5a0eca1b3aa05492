/* A problem laid out over the ranks: its cone as a space, and A, b and c over that. Collective unless marked
 * local. */
#ifndef PRODUCT_PROGRAM_H
#define PRODUCT_PROGRAM_H

#include "product/operator.h"

typedef struct {
    Pool pool;
    const Problem *problem;
    Space *space;
    Operator a;
    Vector b;
    double *c;
} Program;

/* The ownership must be for the problem's blocks. Both must outlive the program. */
Status program_create(Context *context, const Problem *problem, const Ownership *ownership, bool embedded,
                      Program *program);

/* Safe on a zeroed or half-built program. */
void program_destroy(Program *program);

/* Local. s = weight c - A'y, but 0 for the free variables. */
void program_slack(const Program *program, double weight, Vector y, double *s);

/* Lets sparse blocks rely on every later s having entries only where A, c, the identity or this s has one.
 * `work` is a vector. */
Status program_use_pattern(const Program *program, const double *s, double *work);

#endif
