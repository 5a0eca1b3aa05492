/* A transform is one reversible step from a problem to an easier one. Every operation is collective. */
#ifndef TRANSFORM_TRANSFORM_H
#define TRANSFORM_TRANSFORM_H

#include "model/parts.h"
#include "model/scales.h"

enum {
    ANY_FACE_DEPTH = -1
};

typedef struct {
    bool keep_interior; /* do nothing that could give or take away a strictly feasible point */
    int face_depth;     /* the number of nested faces to go down, if there are so many */
} TransformRules;

/* What turns the errors of a transformed problem into those that the iteration must bring within the
 * tolerance. */
typedef struct {
    Scales scales;
    int64_t block_count; /* that `origins` refers to */
    BlockOrigin *origins;
    double tolerance_share; /* the rest is left for lifting */
} Units;

/* A problem on its way through the transforms. It stays settled. */
typedef struct {
    Problem problem;
    Units units;
    int face_depth;
    bool is_reshaped; /* beyond any faces */
} Stage;

/* For a lift that has to search: measure() finds the error of a solution's claim. */
typedef struct {
    Status (*measure)(const void *data, const Problem *problem, const Solution *solution, double *error);
    const void *data;
    double tolerance;
} Judge;

typedef struct {
    /* Changes the stage in place. *self gets what the other operations need, or stays NULL if it does
     * nothing. */
    Status (*apply)(Pool *pool, TransformRules rules, Stage *stage, void **self);
    /* Turns a solution or a ray of the new problem into one of the old, in place. */
    Status (*lift)(Context *context, const void *self, Judge judge, Solution *solution);
    /* The other way, for any point. Without it there is no warm start through this transform, and checkpoints
     * hold points of the new problem. */
    Status (*push)(Context *context, const void *self, Solution *solution);
    /* Local. Frees what is not in the pool. May be NULL. */
    void (*destroy)(void *self);
} Transform;

/* In the order that they are applied. */
#define EACH_TRANSFORM(X)                                                                                    \
    X(FACE_TRANSFORM)                                                                                        \
    X(SCALE_TRANSFORM)                                                                                       \
    X(SPLIT_TRANSFORM)                                                                                       \
    X(FREE_PAIRS_TRANSFORM)

#define DECLARE_TRANSFORM(name) extern const Transform name;
EACH_TRANSFORM(DECLARE_TRANSFORM)

#endif
