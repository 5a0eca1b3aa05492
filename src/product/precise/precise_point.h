/* A point of a PreciseProgram, and its way to and from a Solution. Collective unless marked local. */
#ifndef PRODUCT_PRECISE_PRECISE_POINT_H
#define PRODUCT_PRECISE_PRECISE_POINT_H

#include "model/solution.h"
#include "product/precise/precise_program.h"

/* It stands for (x, y, s) / tau. */
typedef struct {
    Word *x;
    Word *y;
    Word *s;
    Scalar tau;
    Scalar kappa;
} PrecisePoint;

/* Local. Its tau is 1, and the rest is 0. */
PrecisePoint precise_point_make(Pool *pool, const PreciseProgram *program);

/* Local. The two arithmetics may differ. */
void precise_point_copy(const PreciseProgram *from, const PrecisePoint *point, const PreciseProgram *to,
                        PrecisePoint *copy);

/* Local. Multiplies x by one number, and y and s by the other. */
void precise_point_scale(const PreciseProgram *program, Scalar primal, Scalar dual, PrecisePoint *point);

/* A checkpoint has the blocks as they are stored, since it must keep both halves of a doubled one. */
typedef enum {
    BLOCKS_AS_GIVEN,
    BLOCKS_AS_STORED,
} BlockLayout;

/* Sets x, y and s. Terms outside the blocks are passed over. */
Status precise_point_load(const PreciseProgram *program, const Digits *digits, BlockLayout layout,
                          PrecisePoint *point);

/* Gives a solution of zeros the digits of x, y and s. In the given blocks, it gets their doubles too. */
Status precise_point_store(const PreciseProgram *program, const PrecisePoint *point, BlockLayout layout,
                           Solution *solution);

#endif
