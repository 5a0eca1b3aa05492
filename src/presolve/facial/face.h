/* One step of facial reduction. A constraint <A,x> = 0 with A in the cone confines x to a face, so the
 * problem has no interior and Newton's method loses its accuracy there. Writing x = VzV' on that face gives a
 * smaller problem with the same constraints. Two kinds of A are recognised, for which V is sparse: diagonal
 * ones, whose rows are dropped, and real ones of rank one, for which V takes differences along a binary tree.
 */
#ifndef PRESOLVE_FACIAL_FACE_H
#define PRESOLVE_FACIAL_FACE_H

#include "base/pool.h"
#include "model/solution.h"

/* For A = aa', each row k in a's support but the first has the column e_k / a_k - e_parent / a_parent in V.
 */
typedef struct {
    double a;       /* 0 outside the support */
    int32_t column; /* This is a column of V, or -1. */
    int32_t parent; /* rows of the block, or -1 */
    int32_t children[2];
} FaceRow;

typedef struct {
    Pool pool;
    int64_t confining; /* the number of such constraints; if 0, the rest is not set */
    /* Each constraint has the sign that puts it in the cone if it is one of those, or 0. */
    signed char *signs;
    int64_t *start; /* Each block's rows start here. */
    FaceRow *rows;
    int32_t *row_of_column;
} Face;

/* Collective. `outer` must be settled, and `inner` will be. Release the face's pool even on failure. */
Status face_find(Context *context, const Problem *outer, Face *face, Problem *inner);

/* Collective. Turns z into x, and leaves the dual side alone. */
Status face_postsolve(const Face *face, const Problem *outer, Solution *solution);

#endif
