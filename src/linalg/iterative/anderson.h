/* Anderson's acceleration, of type II, for the iteration v <- v + f(v) on vectors that are spread over the
 * ranks. Local unless marked collective. */
#ifndef LINALG_ITERATIVE_ANDERSON_H
#define LINALG_ITERATIVE_ANDERSON_H

#include "base/pool.h"

enum {
    ANDERSON_MEMORY = 10
};

typedef struct {
    Context *context;
    int64_t length;
    int count;  /* So many differences are kept. */
    int newest; /* This one was added last. */
    bool has_last;
    double *last_f;
    double *last_plain; /* v + f */
    /* Differences of successive ones. They only steer, so floats do, which halve the traffic to memory. */
    float *of_f;
    float *of_plain;
    double products[ANDERSON_MEMORY][ANDERSON_MEMORY]; /* These are products of the differences of f. */
    double squares[ANDERSON_MEMORY];                   /* These are squares of the differences of v + f. */
} Anderson;

Anderson anderson_make(Pool *pool, int64_t length);

/* Collective. Replaces v by the next point. */
void anderson_step(Anderson *anderson, const double *f, double *v);

/* The next f is that of a slightly different map, so it is not to be compared with the last. */
void anderson_skip(Anderson *anderson);

/* Drops the history. */
void anderson_forget(Anderson *anderson);

/* Drops it too, and sets v to what the last step would have been without it. */
void anderson_retreat(Anderson *anderson, double *v);

#endif
