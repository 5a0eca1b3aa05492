/* The cones of the precise solver, in any arithmetic: the orthant, second-order cones and real semidefinite
 * matrices. Every operation is collective over the engine's group.
 *
 * All of the HKM direction comes from Jordan's triple product {x u z}, which is (xuz + zux) / 2 for matrices.
 * A *frame* is the map of the cone onto itself that takes s to the identity. There a point near the central
 * path is well conditioned, so doubles can judge a step. */
#ifndef CONE_PRECISE_PRECISE_CONE_H
#define CONE_PRECISE_PRECISE_CONE_H

#include "linalg/precise/dense.h"
#include "model/problem.h"

/* One block, in one arithmetic. A matrix is stored in full. */
typedef struct {
    Engine engine;
    BlockSpec spec;
    Word *work; /* It has room for precise_work_length() numbers. */
} Element;

typedef struct {
    Word *root;
    Word *inverse_root; /* If this is NULL, only the test for the interior is wanted. */
    Word *inverse;      /* It may be NULL. */
} Frame;

typedef enum {
    PRIMAL_TO_FRAME,
    DUAL_TO_FRAME,
    PRIMAL_FROM_FRAME,
} FrameMap;

typedef struct {
    double low;
    double high;
} Band;

/* Returns what brings a number into the band. A huge one is only brought nearer, as it does little harm. */
static inline double shortfall(Band band, double value) {
    return value < band.low ? band.low - value : MAX(-band.high, MIN(0, band.high - value));
}

typedef struct {
    /* Returns <x,s> on the central path, over mu. */
    int (*degree)(int order);
    /* x += factor e */
    void (*add_identity)(Element element, const Word *factor, Word *x);
    /* Returns false unless s is in the interior. */
    bool (*find_frame)(Element element, const Word *s, Frame frame);
    /* In these three, `out` is none of the operands. */
    void (*map)(Element element, Frame frame, FrameMap map, const Word *u, Word *out);
    void (*triple)(Element element, const Word *x, const Word *u, const Word *z, Word *out);
    void (*jordan)(Element element, const Word *u, const Word *v, Word *out);
    /* Local, and for doubles only. An eigenvalue above the floor may be rough. */
    double (*least_eigenvalue)(Element element, const Word *u, double floor);
    /* Local, and for doubles only. Replaces each eigenvalue of u by its shortfall(). `spare` holds an
     * element. */
    void (*find_shortfall)(Element element, Band band, Word *u, Word *spare);
} PreciseCone;

extern const PreciseCone PRECISE_ORTHANT, PRECISE_SECOND_ORDER, PRECISE_SEMIDEFINITE;

/* Local. Returns NULL for a kind that has none. */
static inline const PreciseCone *precise_cone_of(ConeKind kind) {
    static const PreciseCone *const cones[CONE_KIND_COUNT] = {[CONE_NONNEGATIVE] = &PRECISE_ORTHANT,
                                                              [CONE_SECOND_ORDER] = &PRECISE_SECOND_ORDER,
                                                              [CONE_ROTATED] = &PRECISE_SECOND_ORDER,
                                                              [CONE_SYMMETRIC] = &PRECISE_SEMIDEFINITE};
    return cones[kind];
}

/* Local. Beside two elements, eigenvalues need some vectors. */
static inline int64_t precise_work_length(BlockSpec spec) {
    return 2 * length_of(spec) + (traits_of(spec.kind)->is_matrix ? 160 * (int64_t)spec.order : 0);
}

#endif
