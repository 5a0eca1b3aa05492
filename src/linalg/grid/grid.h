/* A BLACS grid of ranks, and the block-cyclic layout of a matrix on it. */
#ifndef LINALG_GRID_GRID_H
#define LINALG_GRID_GRID_H

#include "base/context.h"

/* Ranks fill the grid column by column. */
typedef struct {
    int rows;
    int columns;
    int row;
    int column;
    bool open;
    MPI_Comm comm;
    MPI_Comm down;   /* This joins this rank's grid column. */
    MPI_Comm across; /* This joins its row. */
    int blacs_handle;
    int blacs_context;
} Grid;

/* Local. The place of `rank` in a grid of `size` ranks and `rows` rows; enough to compute a layout. */
Grid grid_place(int size, int rows, int rank);

/* Local. The number of rows that suits `size` ranks: a divisor, with more columns than rows. */
int grid_rows_for(int size);

/* Local. The tile for a matrix on that grid. Large tiles make the products efficient, but for balance a grid
 * column should get `least_tiles`. */
int grid_tile_for(int order, int size, int least_tiles);

/* Collective over the members, which are the ranks of `parent` from `first_rank` on. Members of several
 * grids must open them in the same order. */
void grid_open(Grid *grid, MPI_Comm parent, int first_rank);

/* Collective over the members. Safe on a grid that is not open. */
void grid_close(Grid *grid);

/* One direction of a layout: tiles of indices are dealt in turn to `places` grid rows or columns. */
typedef struct {
    int tile;
    int places;
    int place;
} Cycle;

static inline int cycle_owner(Cycle cycle, int index) {
    return index / cycle.tile % cycle.places;
}

static inline int cycle_local(Cycle cycle, int index) {
    if (cycle.places == 1) {
        return index;
    }
    return index / cycle.tile / cycle.places * cycle.tile + index % cycle.tile;
}

static inline int cycle_global(Cycle cycle, int local) {
    if (cycle.places == 1) {
        return local;
    }
    return (local / cycle.tile * cycle.places + cycle.place) * cycle.tile + local % cycle.tile;
}

/* How many of the indices below `end` are at this place. */
static inline int cycle_count(Cycle cycle, int end) {
    const int tiles = end / cycle.tile;
    const int last = tiles % cycle.places;
    return (tiles / cycle.places + (cycle.place < last)) * cycle.tile +
           (cycle.place == last ? end % cycle.tile : 0);
}

/* Local. Between a whole vector and the `count` numbers at this place, each of `parts` doubles. */
void cycle_take(Cycle cycle, int count, int parts, const double *whole, double *own);
void cycle_put(Cycle cycle, int count, int parts, const double *own, double *whole);

/* Where the entries of a matrix are. Local arrays are stored by columns. */
typedef struct {
    const Grid *grid; /* NULL for a matrix on one rank */
    Cycle down;
    Cycle across;
    int rows;    /* local */
    int columns; /* local */
    int stride;  /* between local columns */
    int descriptor[9];
} Layout;

/* Local. */
Layout layout_make(const Grid *grid, int rows, int columns, int tile);

static inline int layout_members(const Layout *layout) {
    return layout->down.places * layout->across.places;
}

/* This rank's number in the grid; 0 for a matrix on one rank. */
static inline int layout_member(const Layout *layout) {
    return layout->down.place + layout->across.place * layout->down.places;
}

/* Local. The doubles of workspace for the next two. The matrix is real and small. */
int64_t layout_gather_work(const Layout *layout);

/* Collective over the grid. Between the local arrays, and the whole matrix on its first rank. */
void layout_gather(const Layout *layout, const double *own, double *whole, double *work);
void layout_scatter(const Layout *layout, const double *whole, double *own, double *work);

#endif
