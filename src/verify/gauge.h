/* The errors of a point in any arithmetic. The precise solver steers by them, and verify_digits() judges by
 * them. Collective unless marked local. */
#ifndef VERIFY_GAUGE_H
#define VERIFY_GAUGE_H

#include "product/precise/precise_point.h"
#include "verify/errors.h"

/* This is the problem's Scales, with the rows' on every rank. */
Status measure_whole_scales(Pool *pool, const Problem *problem, Scales *scales);

typedef struct {
    const Scales *scales;
    PreciseProgram magnitudes; /* It serves for any other work in doubles too. */
    Word *row_sizes;           /* These are the fixed sizes of own_terms.h. */
    Word *entry_sizes;
    Word *rows[3]; /* The rest is workspace. */
    Word *vectors[2];
} Gauge;

/* The gauge must not be moved. */
Status gauge_create(Pool *pool, const PreciseSpace *space, const Scales *whole, Gauge *gauge);

typedef struct {
    Word *ax;
    Word *primal; /* This is b tau - Ax. */
    Word *dual;   /* This is c tau - A'y - s. */
    Scalar cx;
    Scalar by;
    Scalar xs;
    Scalar of_primal; /* These are <y, primal> and <x, dual>. */
    Scalar of_dual;
} Residuals;

/* Local. */
Residuals residuals_make(Pool *pool, const PreciseProgram *program);

void find_residuals(const PreciseProgram *program, const PrecisePoint *point, Residuals *residuals);

typedef struct {
    Norms norms;     /* They take the point to be in the cones. */
    double rounding; /* The arithmetic may have moved any error by this. */
    double blur;     /* It may have moved <x,s> by this. */
} Reading;

Reading gauge_read(const Gauge *gauge, const PreciseProgram *program, const PrecisePoint *point,
                   const Residuals *residuals);

/* Local. Returns the objective of the user's own primal or dual. */
Scalar precise_objective(const PreciseProgram *program, const PrecisePoint *point, const Residuals *residuals,
                         Side side);

#endif
