/* Proves that all vectors near a given one are in the cones. Collective unless marked local. */
#ifndef CERTIFY_INCLUSION_H
#define CERTIFY_INCLUSION_H

#include "product/precise/precise_program.h"

/* This covers what underflow takes from any sum. */
static const double UNDERFLOW_BOUND = 1e-290;

/* It holds each vector that differs from the centre by up to the radii, entry by entry, and then by up to the
 * distance. */
typedef struct {
    const Word *centre;
    const Word *radii; /* These are doubles. */
    double distance;
} Neighbourhood;

typedef struct {
    const PreciseProgram *program;
    Word *vectors[2];
    Word *doubles;
} InclusionWork;

/* Local. */
InclusionWork inclusion_work_make(Pool *pool, const PreciseProgram *program);

/* Free variables are passed over. A result of false proves nothing. */
bool is_surely_inside(const InclusionWork *work, Neighbourhood set);

/* Local. Returns a bound on the backward error of a Cholesky factorisation, in the spectral norm, where the
 * diagonal is about 1. */
double cholesky_error_bound(const Arithmetic *a, double order);

#endif
