/* The last rows and columns of a sparse matrix, as a dense one on the grid of all ranks. The supernodes
 * before them are subtracted, which leaves their Schur complement. Collective unless marked local. */
#ifndef LINALG_SPARSE_TRAILING_H
#define LINALG_SPARSE_TRAILING_H

#include "linalg/grid/factor.h"
#include "linalg/sparse/supernodes.h"

/* The rows of a supernode that meet this rank's local rows, or its local columns. */
typedef struct {
    int count;
    int *in_node;
    int *local;
    double *panel; /* This has their entries in some of the supernode's columns. */
} MetRows;

typedef struct {
    int64_t first; /* This row of the whole matrix is its first. */
    Grid grid;
    Factor matrix;
    MetRows down;
    MetRows across;
    double *update;
} Trailing;

/* It must not be moved afterwards. Destroy it even on failure. */
Status trailing_create(Pool *pool, int64_t first, int order, Trailing *trailing);

/* Safe on a zeroed one. */
void trailing_destroy(Trailing *trailing);

/* Local. Makes it this multiple of the identity. */
void trailing_reset(Trailing *trailing, double diagonal);

/* Local. Adds to a position in the whole matrix's lower triangle, if this rank has it. */
void trailing_add(Trailing *trailing, int64_t row, int64_t column, double value);

/* Local. Subtracts this rank's part of LDL', for a factored supernode that lies before it. */
void trailing_subtract(Trailing *trailing, Supernode node);

/* Overwrites it with its factor. A stop does not end this. */
bool trailing_is_definite(Trailing *trailing);

#endif
