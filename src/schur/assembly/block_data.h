/* One block's constraints, arranged for assembling its part of M. Every function is local. */
#ifndef SCHUR_ASSEMBLY_BLOCK_DATA_H
#define SCHUR_ASSEMBLY_BLOCK_DATA_H

#include "base/pool.h"
#include "cone/cone.h"

/* An entry of a constraint.
 *
 * In a block whose SchurForm is a product, a matrix block from here on, it stands for weight (e_p e_q' + e_q
 * e_p'). The entries of a constraint are grouped by p, which is chosen to make the groups few. An imaginary
 * entry has the block's order added to p.
 *
 * In any other, a vector block from here on, p is the offset in an element, q is where `by_coordinate` goes
 * on from this constraint, and the weight includes the mirror image. */
typedef struct {
    int32_t p;
    int32_t q;
    double weight;
} Pair;

/* The entries of a vector block but those of its heavy constraints, sorted by coordinate and then by column
 * of M. */
typedef struct {
    int64_t *end; /* Each coordinate's entries end here. */
    int *columns;
    double *values;
    int *border; /* each coordinate's row of M, or -1 */
} ByCoordinate;

/* The constraints that meet much of a vector block, as the rows of a dense matrix. */
typedef struct {
    int count;
    int *columns; /* These are columns of M. */
    int *before;  /* how many precede each constraint, and then their number; NULL in a tiny block */
    double *values;
} Heavy;

/* Whether a constraint with so many entries is one. It takes a few for that to pay. */
static inline bool is_heavy(SchurForm form, int64_t entries) {
    return form.diagonals > 0 && entries >= MAX(16, form.height / 6);
}

enum {
    LEAST_HEAVY_COUNT = 8
};

/* A short cone that couples all its constraints has only heavy ones, and no pairs. */
static inline bool is_tiny(SchurForm form, double constraints, double dense_count) {
    return form.diagonals > 0 && form.terms > 0 && form.height <= 8 && constraints <= dense_count;
}

enum {
    TILE_HEIGHT = 96,
    TILE_WIDTH = 48,
};

typedef struct {
    int32_t constraint;
    int32_t place; /* in its tile, by columns */
    double weight;
} TileEntry;

/* The pairs once more, for a matrix block that has many. Its lower triangle is cut into panels, and each of
 * those into tiles from the diagonal down. Within a tile the constraints ascend. */
typedef struct {
    int64_t *start; /* This is NULL if there are none. */
    TileEntry *entries;
} Tiles;

static inline int64_t tile_at(int64_t order, int64_t row, int64_t column) {
    const int64_t panel = column / TILE_WIDTH;
    return panel * (order / TILE_HEIGHT + 1) + (row - panel * TILE_WIDTH) / TILE_HEIGHT;
}

typedef struct {
    int32_t block;
    BlockSpec spec;
    SchurForm form;

    int count;      /* This counts constraints. */
    int *columns;   /* their places in M, ascending */
    int64_t *start; /* Each constraint's pairs start here. */
    Pair *pairs;

    int *groups; /* how many each constraint has; 0 if it has rank one, and its first group is a factor */
    Tiles tiles;
    ByCoordinate by_coordinate;
    Heavy heavy;
    int term_border; /* the row of M of the first of SchurForm's terms, or -1 */

    int *tasks; /* the constraints whose columns this rank computes, ascending */
    int task_count;
} BlockData;

/* Not for a tiny block. */
static inline bool is_heavy_in(const BlockData *block_data, int constraint) {
    return block_data->heavy.before[constraint + 1] > block_data->heavy.before[constraint];
}

/* See SchurStructure. */
typedef struct {
    int first;
    double dense_count;
} Border;

/* The entries are those of one block, sorted, with `matrix` holding the column of M. Every constraint starts
 * as a task. */
typedef Status BlockDataBuilder(Pool *pool, BlockSpec spec, Border border, const Entry *entries,
                                int64_t count, BlockData *block_data);

BlockDataBuilder build_matrix_block_data;
BlockDataBuilder build_vector_block_data;

#endif
