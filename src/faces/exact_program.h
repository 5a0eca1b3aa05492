/* A small problem in exact fractions, all of whose blocks are real matrices. Every function is local.
 *
 * A vector lists the upper triangles of the blocks. The last block is one number, which holds the constants:
 * a row is (A_i, -b_i), and a point is (x, 1). So the slack is the cost plus any combination of the rows. */
#ifndef FACES_EXACT_PROGRAM_H
#define FACES_EXACT_PROGRAM_H

#include "base/pool.h"
#include "linalg/exact/echelon.h"

typedef struct {
    int order;
    int start;      /* Its triangle starts here in a vector. */
    int full_start; /* It starts here in a list of whole matrices. */
} Square;

typedef struct {
    int count;
    Square *squares; /* One more follows the last, with the lengths. */
} Packing;

#define EACH_SQUARE(square, packing)                                                                         \
    Square *square = (packing).squares;                                                                      \
    (square) < (packing).squares + (packing).count;                                                          \
    (square)++

/* Its orders are 0. Set them in turn, from the first on. */
Status packing_make(Pool *pool, int count, Packing *packing);
void set_order(int order, Square *square);

static inline int packed_length(Packing packing) {
    return packing.squares[packing.count].start;
}

static inline int packed_index(const Square *square, int i, int j) {
    return square->start + MAX(i, j) * (MAX(i, j) + 1) / 2 + MIN(i, j);
}

/* Adds a multiple of the identity to a vector. */
void add_to_diagonals(Packing packing, double value, Rationals vector);

/* An entry off a diagonal counts twice in an inner product, so it is doubled for a plain one. */
void double_off_diagonals(Packing packing, Rationals rows);
void halve_off_diagonals(Packing packing, Rationals rows);

typedef struct {
    Packing packing;
    Rationals rows;
    Rationals cost;
} ExactProgram;

void exact_program_free(ExactProgram *program);

/* The dual's x is the given slack, and its slack is the given x. The equations must have a solution. */
Status exact_program_dualise(Meter *meter, const ExactProgram *program, ExactProgram *dual);

typedef struct {
    Rationals x;
    Rationals s;
} ExactPair;

void exact_pair_free(ExactPair *pair);

/* Finds the multipliers of the rows in a slack. */
Status multipliers_of(Meter *meter, const ExactProgram *program, Rationals slack, Rationals *multipliers);

#endif
