/* The ways in which a solve is tried, until a status is proven or a limit is met. Every function is local. */
#ifndef DRIVER_ATTEMPTS_H
#define DRIVER_ATTEMPTS_H

#include "solver/ipm/task.h"

/* What the attempts so far have shown. */
typedef struct {
    const Method *method;
    int face_depth;        /* of the last */
    bool was_warm;         /* the last */
    bool was_reformulated; /* the last */
    bool was_decomposed;   /* any was */
    bool is_small;         /* as the user gave it */
    bool first_was_equilibrated;
    bool left_small_out; /* any did; see ColumnFit */
    bool is_even;        /* see Stage */
    bool has_converged;  /* the last did, as far as its iteration could tell */
    bool went_far;       /* the last did */
    bool saw_a_ray;      /* any did */
    bool is_near;        /* the best solution is near_optimal */
    bool was_cheap;      /* the last took a moment */
    bool can_use_qr;
} Hindsight;

typedef struct {
    bool (*may_help)(const Hindsight *hindsight); /* NULL in the first */
    const char *announcement;
    const char *name;
    Equilibration equilibration;
    bool is_like_first; /* so it is no retry; see Task */
    bool uses_faces;
    bool ends_reformulation; /* for the later attempts too */
    bool starts_on_qr;
    bool is_tighter;      /* than the tolerance, to leave room for postsolve */
    bool keeps_residuals; /* at a part of the tolerance, which gives a problem without an interior one */
} Attempt;

/* The next one that may help, or the first after NULL. NULL if there is none. */
const Attempt *next_attempt(const Attempt *last, const Hindsight *hindsight);

/* Whether to make all attempts again, without cliques or symmetry. */
bool may_suffer_from_decomposing(const Hindsight *hindsight);

#endif
