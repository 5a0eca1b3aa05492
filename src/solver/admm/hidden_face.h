/* A face of the cone that holds every feasible point of one side, though no one constraint shows it. The
 * other side then need not attain its optimum, and splitting crawls after it along the exposer W. Within the
 * face it converges.
 *
 * That other side is then [P, B; B', R], with P on the face. It is *lifted* into the cone by adding tW, which
 * changes no equation and no objective. This works if P is at least B W^-1 B' / t, so the split keeps that
 * margin. The margin opens a gap that falls as 1 / t, while rounding grows as t. Every function is
 * collective.
 */
#ifndef SOLVER_ADMM_HIDDEN_FACE_H
#define SOLVER_ADMM_HIDDEN_FACE_H

#include "solver/admm/exposer.h"
#include "solver/first_order.h"

enum {
    HIDDEN_FACE_VECTORS = 7 /* It holds so many of the space, and its search no more. */
};

typedef struct {
    Pool pool;
    Exposer exposer; /* Its element is NULL if there is no face, and the rest is then not set. */
    double *outside; /* This idempotent has the exposer's range, */
    double *inverse; /* and this is the exposer's inverse there. */
    double *flaw;    /* This is the exposer's part on the face, which is rounding. */
    double multiple; /* This is t for the next exact split. */
    double lift;     /* The last exact split needs so much of the exposer, */
    double *shift;   /* and added this to its element. */
    double *work[2]; /* An exact split leaves half the margin for a multiple of 1 in the second. */
} HiddenFace;

/* Seeks a face of x, and then one of s. It replaces the space's split, and the acceleration's history.
 * Release the pool even on failure. `steps` gets the number of splits. */
Status hidden_face_find(const Gram *gram, Anderson *anderson, HiddenFace *face, int *steps);

/* This is space_split() or space_split_nearby() for the cone that s has on the face. */
void hidden_face_split(HiddenFace *face, Space *space, bool is_exact, const double *v, double *s);

/* This is first_order_measure() for the lift of an exact split, with x = sigma (s - v). It also sets the next
 * multiple. */
Measures hidden_face_measure(HiddenFace *face, double sigma, FirstOrder *solver);

/* Local. This is first_order_goal(), but it gives up room for postsolve that rounding would not allow. */
double hidden_face_goal(const FirstOrder *solver);

#endif
