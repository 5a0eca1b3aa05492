/* An algorithm is a start and a step. The driver measures the iterate between steps and decides when to
 * stop. Every function is collective. */
#ifndef METHOD_METHOD_H
#define METHOD_METHOD_H

#include "newton/newton.h"

typedef struct {
    int correctors; /* most eigen-split correctors in one iteration */
} MethodOptions;

/* What a method works with. */
typedef struct {
    MethodOptions options;
    Space *space;
    const Operator *data;
    Iterate *iterate;
    Newton *newton;

    Direction directions[3];
    double *vectors[2];

    Steps steps; /* the last ones taken, for the log */
} Work;

typedef struct {
    const char *name;
    int iteration_limit;
    /* The space is configured already. */
    void (*start)(Work *work);
    /* False if no step could be taken. */
    bool (*step)(Work *work);
} Method;

extern const Method PREDICTOR_CORRECTOR;

#endif
