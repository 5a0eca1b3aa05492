/* A, b and c in one arithmetic, and the operations on vectors of a PreciseSpace in it. Collective unless
 * marked local. */
#ifndef PRODUCT_PRECISE_PRECISE_PROGRAM_H
#define PRODUCT_PRECISE_PRECISE_PROGRAM_H

#include "product/precise/precise_space.h"

typedef struct {
    const PreciseSpace *space;
    Arithmetic a;
    /* An entry of A stands for its position and the mirror image of that, so one on a diagonal is halved. */
    Word *values;
    Word *b; /* The objective's constant follows it. */
    Word *c;
    Word *work;
} PreciseProgram;

/* The program must not be moved. */
Status precise_program_create(Pool *pool, const PreciseSpace *space, int bits, PreciseProgram *program);

/* This one is in doubles, and has the magnitudes of the data. Only a 0 is below the least, so that none is
 * lost to underflow. */
static const double LEAST_MAGNITUDE = 1e-150;
Status precise_magnitudes_create(Pool *pool, const PreciseSpace *space, PreciseProgram *program);

/* Local. These make a vector of the space, and one over the constraints. */
Word *precise_vector(Pool *pool, const PreciseProgram *program);
Word *precise_row_vector(Pool *pool, const PreciseProgram *program);

/* Local. Returns a block's part of a vector, which may be NULL. */
static inline Word *part_in(const PreciseProgram *program, const PreciseBlock *block, const Word *x) {
    return x ? number_at(&program->a, x, block->offset) : NULL;
}

/* Local. */
static inline Element element_of(const PreciseProgram *program, const PreciseBlock *block) {
    return (Element){{&program->a, block->group, program->space->cuts}, block->spec, program->work};
}

/* Local. Returns the constraints of a block from the j-th on. */
static inline SparseRows rows_from(const PreciseProgram *program, const PreciseBlock *block, int32_t j) {
    return (SparseRows){block->count - j, block->start + j, program->space->entry_positions, program->values};
}

/* Local. Adds the j-th constraint of a block to x, which is that block alone. */
void add_constraint(const PreciseProgram *program, const PreciseBlock *block, int32_t j, Word *x);

/* Local. Sets a vector from sorted terms, which must be on all ranks that hold their blocks. */
void vector_from_terms(const PreciseProgram *program, const Entries *terms, Word *x);

/* Sets `count` numbers on every rank from sorted terms on any. */
void rows_from_terms(const PreciseProgram *program, const Entries *terms, int64_t count, Word *y);

/* out = Ax */
void precise_apply(const PreciseProgram *program, const Word *x, Word *out);

/* Local. out += sign A'y */
void precise_add_adjoint(const PreciseProgram *program, int sign, const Word *y, Word *out);

/* Sets each result to the inner product of two vectors. */
typedef struct {
    const Word *x;
    const Word *y;
    Scalar *result;
} Dot;

enum {
    MOST_DOTS = 4
};
void precise_dots(const PreciseProgram *program, int count, const Dot *dots);

/* These apply a PreciseCone's operations to every block. */
void precise_add_identity(const PreciseProgram *program, double factor, Word *x);
bool precise_find_frame(const PreciseProgram *program, const Word *s, Frame frame);
void precise_map(const PreciseProgram *program, Frame frame, FrameMap map, const Word *u, Word *out);
void precise_triple(const PreciseProgram *program, const Word *x, const Word *u, const Word *z, Word *out);
void precise_jordan(const PreciseProgram *program, const Word *u, const Word *v, Word *out);

/* Local. */
void precise_find_shortfall(const PreciseProgram *program, Band band, Word *u, Word *spare);

/* Replaces each floor by the least eigenvalue of its vector, if that is lower. */
void precise_least_eigenvalues(const PreciseProgram *program, int count, Word *const *vectors,
                               double *floors);

#endif
