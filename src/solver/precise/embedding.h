/* The precise solver's iterate in one arithmetic, with all that a Newton step needs. It follows the central
 * path of the homogeneous self-dual embedding:
 *
 *     Ax = b tau,   A'y + s = c tau,   b'y - <c,x> = kappa,
 *
 * which has a strictly feasible start of any size, and ends at a solution or at a ray. Collective unless
 * marked local. */
#ifndef SOLVER_PRECISE_EMBEDDING_H
#define SOLVER_PRECISE_EMBEDDING_H

#include "schur/precise/precise_factor.h"
#include "verify/gauge.h"

/* This is what does not change with the arithmetic. */
typedef struct {
    PreciseSpace space;
    CyclicGrid grid;
    Gauge gauge;
    double tolerance;
    bool *is_suspended; /* A row that depends on others to within the rounding of doubles is left out of M. */

    /* The start is x = x_size We and s = s_size e / W, where W has a weight for each coordinate. */
    Word *weights;
    double x_size;
    double s_size;
    Word *row_sizes; /* These are the sizes of the rows' terms there. */
} Setting;

/* The whole direction is t times the point, plus these. */
typedef struct {
    Word *dy;
    Word *ds;
    Word *scaled_ds; /* This is ds in the frame. */
    Word *target;    /* The whole direction has dx + H ds = target - x. */
    Scalar t;
    double eta; /* It removes this share of the residuals. */

    /* These are doubles in the frame, where s is the identity and x is divided by mu. They are whole. The
     * numbers do the same for tau and kappa. */
    Word *framed_target;
    Word *framed_dx;
    Word *framed_ds;
    double tau_target;
    double framed_dtau;
    double framed_dkappa;
    double longest; /* A step of this length meets the boundary. */
} PreciseDirection;

typedef struct {
    Pool pool;
    Setting *setting;
    PreciseProgram program;
    PrecisePoint point;
    PrecisePoint best;
    Residuals residuals;

    Frame frame;
    Scalar gap; /* This is <x,s> + tau kappa. */
    Scalar mu;
    Word *scaled_x; /* This is x in the frame. */
    Word *framed_x; /* These are doubles, as in a direction. */
    Frame frame_of_x;
    double framed_tau;

    PreciseFactor factor;

    PreciseDirection directions[2];
    Word *dx;
    Word *sides; /* These are the right-hand sides of two solves. */
    Word *rows[3];
    Word *work;
    Word *doubles[2];
} Embedding;

/* Destroy it even on failure. Its points are 0. */
Status embedding_create(Setting *setting, int bits, Embedding **embedding);

/* Local. */
void embedding_destroy(Embedding **embedding);

/* It has so many vectors of the space in its own arithmetic, and with its Setting so many in doubles. */
enum {
    EMBEDDING_VECTORS = 18,
    EMBEDDING_DOUBLE_VECTORS = 16,
};

/* Follows any change of the point. Returns false unless that is in the interior. */
bool embedding_find_frame(Embedding *embedding);

/* Forms and factors M. A pivot below 2^-bits of its diagonal is raised. With `shifts`, the diagonal is raised
 * by as much first. Returns false on should_stop(). */
bool embedding_factor(Embedding *embedding, int bits, bool shifts);

/* Local. Returns mu over that of the start. The residuals have fallen by the same factor. */
double embedding_progress(const Embedding *embedding);

#endif
