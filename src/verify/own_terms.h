/* Each equation's error beside its own terms. DIMACS errors divide by the largest constant of the whole
 * problem, so one loose bound hides any error elsewhere. Collective unless marked local. */
#ifndef VERIFY_OWN_TERMS_H
#define VERIFY_OWN_TERMS_H

#include "product/point.h"

/* An equation's size is this many times the sum of its constant, its floor and a share of its other terms. */
static const double ROOM = 10;

/* The part of each equation's size that does not depend on the point. */
typedef struct {
    const Program *program;
    Vector rows;      /* These weigh Ax = b. */
    double *entries;  /* These weigh A'y + s = c. */
    Vector row_sizes; /* They were found at the last point, for tau = 1. */
    double *work;
    bool has_uneven_rows;
    /* These are the terms of Ax in blocks that the program lacks. They may be left out. */
    Vector other_terms;
} OwnTerms;

/* What stands in for a constant that is 0, in the program's units. */
typedef struct {
    Vector rows;
    Vector typical_y;     /* An entry gets what this y would give it. */
    const double *most;   /* No entry gets more than it has here. */
    bool has_uneven_rows; /* Their floors may be far below their largest entries. */
} Floors;

typedef struct {
    double error;    /* This must be within the tolerance. */
    double backward; /* the relative change in the data that would explain the residual */
} OwnError;

/* Local. For one equation: the part of its size that its constant and its floor give; and its error, if that
 * is worse. */
double own_fixed_size(double constant, double least);
void own_take_worse(double residual, double fixed, double terms, OwnError *worst);

OwnError own_worst_of_ranks(Context *context, OwnError own);

/* `work` is a vector that others may use between calls, and may be floors.most. */
Status own_terms_create(Pool *pool, const Program *program, Floors floors, double *work, OwnTerms *own);

/* Of the residuals of a point, which is not divided by its tau. */
OwnError own_primal_error(const OwnTerms *own, Point point, Vector residual);

/* Errors below `of_no_account` may be overstated, up to that. */
OwnError own_dual_error(const OwnTerms *own, Point point, const double *residual, double of_no_account);

#endif
