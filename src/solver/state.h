/* A solver's point and state, as a checkpoint stores them and as a run starts from them. */
#ifndef SOLVER_STATE_H
#define SOLVER_STATE_H

#include "model/solution.h"

enum {
    CHECKPOINT_POINTS = 2,
    METHOD_NAME_LENGTH = 32,
};

/* Every field has 8 bytes, or a multiple. */
typedef struct {
    char method[METHOD_NAME_LENGTH];
    int64_t iterations;
    int64_t face_depth;
    int64_t embedded;
    int64_t scaling;
    int64_t is_on_stable;
    int64_t single;
    int64_t correctors;
    int64_t side;
    int64_t dropped; /* dependent constraints */
    double shift;
    double kappa;
    double taus[CHECKPOINT_POINTS]; /* 0 for a point that is absent */
    double numbers[4];              /* the method's own */
} SolverState;

typedef struct {
    uint64_t fingerprint;
    int64_t constraint_count;
    SolverState state;
    Solution points[CHECKPOINT_POINTS];
} Checkpoint;

typedef enum {
    START_COLD,
    START_WARM,    /* The point is from --initial, or from a trial. */
    START_RESUMED, /* The points and the state are from --checkpoint. */
} StartKind;

typedef struct {
    StartKind kind;
    bool is_stale;     /* A warm start is the answer for other data, and so is none for these. */
    bool has_earlier;  /* The second point is then the answer before that. */
    const char *path;  /* Messages name the checkpoint by this. */
    Checkpoint stored; /* A warm start is the first point. There is a fingerprint if there is a path. */
} Start;

#endif
