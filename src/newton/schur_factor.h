/* A factor of M for the space's frame, by one back end. It turns to double precision, and then shifts the
 * diagonal, as needed. Collective unless marked local. */
#ifndef NEWTON_SCHUR_FACTOR_H
#define NEWTON_SCHUR_FACTOR_H

#include "schur/backend/backend.h"

typedef struct {
    SchurSetup setup;
    const Backend *backend;
    void *self;
    FactorRequest request;
    bool is_current; /* It meets the request, and fits the frame if that is still `frame`. */
    int64_t frame;
} SchurFactor;

/* The factor needs only its setup at first. Replaces any back end that it has, and clears the request. */
Status schur_factor_use(SchurFactor *factor, const Backend *backend);

/* Local. */
void schur_factor_request(SchurFactor *factor, FactorRequest request);
bool schur_factor_is_current(const SchurFactor *factor);

/* Local. Asks for double precision, and logs why. */
void schur_factor_leave_single(SchurFactor *factor, const char *reason);

/* False if nothing helps, on should_stop(), or on an error in the context. */
bool schur_factor_run(SchurFactor *factor);

/* x = M^-1 x, roughly. */
void schur_factor_solve(const SchurFactor *factor, Vector x);

/* Safe on a zeroed or half-built object. */
void schur_factor_destroy(SchurFactor *factor);

#endif
