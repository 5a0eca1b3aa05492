/* Bounds on the optimum of the problem as its decimals state it, or the proof of a ray. Collective unless
 * marked local. */
#ifndef CERTIFY_CERTIFY_H
#define CERTIFY_CERTIFY_H

#include "plan/memory_check.h"
#include "verify/verify.h"

typedef struct {
    PlanRequest plan; /* This has the problem and the machine. */
    const Decimals *decimals;
    const Solution *solution; /* It must have digits, and no factor. */
    const Verdict *verdict;
    double tolerance;
    /* The user has stated that the Side has a solution with no larger number, or this is infinite. */
    double sizes[2];
} CertifyInput;

typedef enum {
    BOUND_LOWER,
    BOUND_UPPER,
} BoundKind;

/* It is on the user's own objective, and rounded outward. */
typedef struct {
    double value; /* It is NaN where there is no proof. */
    char text[LONGEST_DECIMAL];
    double assumed_size; /* This is the stated size that it rests on, or 0. */
} Bound;

typedef struct {
    bool was_sought;
    const char *obstacle; /* This says why no proof could be tried, or is NULL. */
    Bound bounds[2];      /* Each BoundKind has one. */
    bool proves_ray;
} Certificate;

/* Local. It has no bounds. */
Certificate no_certificate(void);

/* The witness must be a solution of zeros, or NULL. It gets the points that the proof rests on. */
Status certify(Context *context, const CertifyInput *input, Certificate *certificate, Solution *witness);

#endif
