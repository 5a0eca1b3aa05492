/* The function that the low-rank method minimises over U with rows of norm 1 (see fixed_diagonal.h):
 *
 *     (<C, UU'> + sum of (w_k e_k + penalty e_k^2 / 2)) / 2,  with e_k = <A_k, UU'> - b_k.
 *
 * A side aa' with b = 0 has no gradient where it holds. It is taken as the linear equations z = U'a = 0, with
 * the term w'z + penalty |z|^2 / 2 and a row w of multipliers. Collective unless marked local. */
#ifndef SOLVER_LOW_RANK_SPHERES_H
#define SOLVER_LOW_RANK_SPHERES_H

#include "linalg/iterative/trust_region.h"
#include "solver/low_rank/fixed_diagonal.h"

typedef struct {
    Pool pool;
    const FixedDiagonal *form;
    Tall tall;
    double *u;
    double penalty;
    double weights[MOST_SIDE_CONSTRAINTS]; /* w_k; 0 for a confining side */
    double *weight_rows;                   /* Each side has its own. They are zero unless it confines. */

    /* At u, as spheres_evaluate() leaves them. */
    double value;
    double objective;                     /* <C, UU'> */
    double errors[MOST_SIDE_CONSTRAINTS]; /* e_k, or |z| */
    double pulls[MOST_SIDE_CONSTRAINTS];  /* The gradient has about so many times A_k U, or a. */
    double gradient_norm;
    double *gradient;
    double *multipliers; /* These belong to the norms of this rank's rows. */
    double *row_weights; /* about the Hessian's diagonal */
    double *sums;        /* the row z of each side of rank one */
    double *slack;       /* C + sum of (w_k + penalty e_k) A_k, for the sides in the pattern */
    double *normals[MOST_SIDE_CONSTRAINTS]; /* A_k U */

    double *side_work;
    QuadraticModel model;
} Spheres;

/* Local. */
static inline bool confines(const SideConstraint *side) {
    return side->has_rank_one && side->b == 0;
}

/* U, the weights and the penalty are zero. Destroy it even on failure, and do not move it. */
Status spheres_create(const FixedDiagonal *form, int columns, Spheres *spheres);

/* Local. */
void spheres_destroy(Spheres *spheres);

/* Gives the rows of U norm 1 first. */
void spheres_evaluate(Spheres *spheres);

/* Local. The multipliers' step of the augmented Lagrangian method. U must then be evaluated again. */
void spheres_update_weights(Spheres *spheres);

#endif
