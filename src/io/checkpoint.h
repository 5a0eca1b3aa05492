/* Checkpoint files, written and read by all ranks. docs/checkpoints.md gives the format. A point
 * is stored as entries in the problem's own numbering, so any number of ranks can read it. Collective
 * throughout. */
#ifndef IO_CHECKPOINT_H
#define IO_CHECKPOINT_H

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
    int64_t uses_qr;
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

/* Depends on the problem alone: not on the order of its entries, nor on the ranks that hold them. */
uint64_t problem_fingerprint(Context *context, const Problem *problem);

/* The fingerprint in a file's header, which is not checked. False if there is none. */
bool checkpoint_peek(Context *context, const char *path, uint64_t *fingerprint);

/* Fails unless every rank could write a checkpoint there. One that exists is not touched. */
Status checkpoint_check_folder(Context *context, const char *path);

/* Replaces the file atomically, or leaves it as it was. */
Status checkpoint_write(Context *context, const char *path, const Checkpoint *checkpoint);

/* `found` is false if there is no such file. One that is damaged, or another problem's, is an error. */
Status checkpoint_read(Context *context, const char *path, const Problem *problem, Checkpoint *checkpoint,
                       bool *found);

/* Local. */
void checkpoint_free(Checkpoint *checkpoint);

#endif
