/* A problem laid out over the ranks: its cone as a space, and A, b and c over that. Collective unless marked
 * local. */
#ifndef PRODUCT_PROGRAM_H
#define PRODUCT_PROGRAM_H

#include "product/operator.h"

typedef struct {
    Pool pool;
    const Problem *problem;
    Space *space;
    IndexSet *rows; /* the constraints that this rank has numbers for, in b and in vectors like it */
    Operator a;
    Vector b;
    double *c;
} Program;

typedef struct {
    const Ownership *ownership; /* This says who owns the problem's blocks. */
    bool embedded;
    SetExtent rows;
} ProgramLayout;

/* The problem and the ownership must outlive the program. */
Status program_create(Context *context, const Problem *problem, ProgramLayout layout, Program *program);

/* A new vector like b, with the numbers of a list that is in ranges. */
Status program_take(Pool *pool, const Program *program, const double *range, Vector *vector);

/* Safe on a zeroed or half-built program. */
void program_destroy(Program *program);

/* Local. s = weight c - A'y, but 0 for the free variables. */
void program_slack(const Program *program, double weight, Vector y, double *s);

/* Lets sparse blocks rely on every later s having entries only where A, c, the identity or this s has one.
 * `work` is a vector. */
Status program_use_pattern(const Program *program, const double *s, double *work);

#endif
