/* One table of operations for every symmetric cone.
 *
 * An element is an array of doubles whose plain dot product is the trace inner product. scale() picks the
 * block's frame: an automorphism G that takes x to x~ = G^-1 x and s to s~ = G's. Newton directions live in
 * that frame, where they obey dx~ + H ds~ = D. With Nesterov-Todd scaling x~ = s~ = v and H is the identity.
 *
 * For a block on a grid every operation is collective over that grid. Outputs must not overlap inputs
 * unless the operation says so. */
#ifndef CONE_CONE_H
#define CONE_CONE_H

#include "cone/sparse_slack.h"
#include "linalg/grid/matrix.h"
#include "model/problem.h"

typedef struct Cone Cone;

typedef enum {
    SCALING_NT,
    SCALING_HKM, /* Matrix blocks keep the frame G = I, which needs no eigenvectors. */
    SCALING_HKM_IN_NT_FRAME,
    SCALING_NONE, /* This names the cost of a method that only projects. It has no table of its own. */
} Scaling;

typedef struct {
    const Cone *cone;
    ConeKind kind;
    int32_t id;  /* This is its index in the problem. */
    Shape shape; /* a vector has one column */
    int rank;    /* An element of the algebra has so many eigenvalues. */

    int64_t offset;          /* It starts here in a vector of the product. */
    int64_t spectrum_offset; /* It starts here in a list of the product's eigenvalues. */
    int64_t state_length;
    int64_t work_length;
    double *state; /* kept between calls */
    double *work;  /* shared with other blocks */
    double *v;     /* eigenvalues of the scaled point */

    /* scale() sets these; see SchurForm. */
    const double *left;
    const double *right;
    const double *x; /* Some cones keep what scale() was given. */
    const double *s;
    SparseSlack *slack; /* It may be NULL. */

    bool is_split_negated; /* semidefinite_split.c explains this. */
} Block;

/* Weights of x~, s~ and the inverse of s~. */
typedef struct {
    double primal;
    double dual;
    double inverse;
} Blend;

typedef double ScalarFunction(double eigenvalue, const void *data);

/* Local. They ignore `data`. */
ScalarFunction itself, square, reciprocal;

/* The shape of `left` and `right`, which give G H G' to the Schur complement. It is either the product
 * u -> (left u right + right u left) / 2; or diag(h) + the sum of +-uu', where the columns of `left` are h
 * (if there is one), the terms with +, and then those with -. */
typedef struct {
    bool is_product;
    int64_t height; /* doubles in a column */
    int width;
    int diagonals;
    int terms;
    int negative_terms;
} SchurForm;

struct Cone {
    bool fits_a_grid; /* several ranks can share one block */

    /* Local. The cost of one iteration's work on a block; see rates.h. */
    double (*cost)(BlockSpec spec);
    /* Local. The same for every scaling. */
    SchurForm (*schur_form)(BlockSpec spec);
    /* Local. Sets rank, state_length and work_length from the shape. */
    void (*measure)(Block *block);

    /* The Jordan algebra. */
    void (*identity)(const Block *block, double *out);
    void (*jordan)(const Block *block, const double *a, const double *b, double *out);
    void (*eigenvalues)(const Block *block, const double *a, double *values);
    /* Whether a factorisation shows a to be interior. NULL where eigenvalues cost no more. */
    bool (*is_interior)(const Block *block, const double *a);
    /* Applies f to the eigenvalues; out may be a. */
    void (*map)(const Block *block, const double *a, ScalarFunction *f, const void *data, double *out);

    /* The positive part of a, which replaces the frame; and that part for an element nearby, to first order.
     * Both are NULL where map() costs no more. */
    void (*split)(Block *block, const double *a, double *out);
    void (*split_nearby)(const Block *block, const double *a, double *out);

    /* The eigenvalues of P(a^1/2) b. False unless a is interior. */
    bool (*product_eigenvalues)(const Block *block, const double *a, const double *b, double *values);

    /* False unless x and s are interior. Both must stay unchanged while the frame is in use. */
    bool (*scale)(Block *block, const double *x, const double *s);
    /* G'a and Ga; out may be a. */
    void (*scale_dual)(const Block *block, const double *a, double *out);
    void (*unscale_primal)(const Block *block, const double *a, double *out);
    /* Ha. NULL where H is the identity. */
    void (*apply_hessian)(const Block *block, const double *a, double *out);

    void (*blend)(const Block *block, Blend weights, double *out);
    /* out -= what the second-order term dx~ o ds~ adds to D. */
    void (*subtract_product)(const Block *block, const double *dx, const double *ds, double *out);
    /* The longest step along d, up to `limit`, that keeps x~ or s~ in the cone. */
    double (*boundary)(const Block *block, Side side, const double *d, double limit);

    /* These work in the Nesterov-Todd frame only. compose() makes the element with v's eigenvectors and
     * the given eigenvalues; divide() solves v o z = a in place. */
    void (*compose)(const Block *block, const double *values, double *out);
    void (*divide)(const Block *block, double *a);
};

extern const Cone FREE_CONE;
extern const Cone NONNEGATIVE_CONE;
extern const Cone SECOND_ORDER_CONE;
extern const Cone QUATERNION_OCTONION_CONE;
extern const Cone SEMIDEFINITE_CONE;
extern const Cone SEMIDEFINITE_HKM_CONE;
extern const Cone SEMIDEFINITE_HKM_IN_NT_FRAME_CONE;

/* Local. */
const Cone *cone_for(ConeKind kind, Scaling scaling);

/* Local. */
double block_cost(BlockSpec spec, Scaling scaling);
double total_block_cost(const BlockSpec *blocks, int64_t count, Scaling scaling);

/* Every rank goes through all blocks, and most are like the one before. Zero it for each scaling. */
typedef struct {
    BlockSpec spec;
    double cost;
} LastCost;

double cost_of_next_block(BlockSpec spec, Scaling scaling, LastCost *last);
SchurForm schur_form_of(BlockSpec spec);

/* Local. A block without storage, with room for any scaling. `grid` is NULL for a block on one rank. */
Block block_make(BlockSpec spec, const Grid *grid, int tile, double *flops);

/* Local. Where an entry is in an element of the block, or -1 if another rank has it. */
int64_t block_offset(const Block *block, int row, int column, int part);

/* Local. cost() for a block that is a vector, and schur_form() for one of independent scalars. */
double vector_block_cost(BlockSpec spec);
SchurForm diagonal_schur_form(BlockSpec spec);

/* blend() and subtract_product() for a cone in the Nesterov-Todd frame. They take the second element of the
 * workspace. */
void blend_by_composing(const Block *block, Blend weights, double *out);
void subtract_divided_product(const Block *block, const double *dx, const double *ds, double *out);

/* The step at which 1 + step * least_eigenvalue reaches 0, up to `limit`; 0 if the eigenvalue is NaN. */
static inline double step_to_zero(double least_eigenvalue, double limit) {
    if (least_eigenvalue * limit >= -1) {
        return limit;
    }
    return least_eigenvalue < 0 ? -1 / least_eigenvalue : 0;
}

#endif
