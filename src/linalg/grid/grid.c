#include "linalg/grid/grid.h"

#include "base/array.h"
#include "linalg/fortran.h"

#include <string.h>

Grid grid_place(int size, int rows, int rank) {
    return (Grid){.rows = rows, .columns = size / rows, .row = rank % rows, .column = rank / rows};
}

int grid_rows_for(int size) {
    /* A flat grid keeps whole columns on one rank, which spares the assembly its messages. */
    int rows = 1;
    for (int candidate = 2; 2 * candidate * candidate <= size; candidate++) {
        rows = size % candidate == 0 ? candidate : rows;
    }
    return rows;
}

int grid_tile_for(int order, int size, int least_tiles) {
    const int columns = size / grid_rows_for(size);
    int tile = order >= 8000 ? 256 : 128;
    while (tile > 32 && order / columns < least_tiles * tile) {
        tile /= 2;
    }
    return tile;
}

void grid_open(Grid *grid, MPI_Comm parent, int first_rank) {
    MPI_Group all = MPI_GROUP_NULL;
    MPI_Group members = MPI_GROUP_NULL;
    int range[1][3] = {{first_rank, first_rank + grid->rows * grid->columns - 1, 1}};
    MPI_Comm_group(parent, &all);
    MPI_Group_range_incl(all, 1, range, &members);
    MPI_Comm_create_group(parent, members, 0, &grid->comm);
    MPI_Group_free(&members);
    MPI_Group_free(&all);
    MPI_Comm_split(grid->comm, grid->column, grid->row, &grid->down);
    MPI_Comm_split(grid->comm, grid->row, grid->column, &grid->across);
    grid->blacs_handle = Csys2blacs_handle(grid->comm);
    grid->blacs_context = grid->blacs_handle;
    Cblacs_gridinit(&grid->blacs_context, "Column", grid->rows, grid->columns);
    grid->open = true;
}

void grid_close(Grid *grid) {
    if (grid->open) {
        Cblacs_gridexit(grid->blacs_context);
        Cfree_blacs_system_handle(grid->blacs_handle);
        MPI_Comm_free(&grid->down);
        MPI_Comm_free(&grid->across);
        MPI_Comm_free(&grid->comm);
        grid->open = false;
    }
}

void cycle_take(Cycle cycle, int count, int parts, const double *whole, double *own) {
    for (int64_t i = 0; i < count; i += cycle.tile) {
        array_copy(MIN(cycle.tile, count - i) * parts, whole + (int64_t)cycle_global(cycle, (int)i) * parts,
                   own + i * parts);
    }
}

void cycle_put(Cycle cycle, int count, int parts, const double *own, double *whole) {
    for (int64_t i = 0; i < count; i += cycle.tile) {
        array_copy(MIN(cycle.tile, count - i) * parts, own + i * parts,
                   whole + (int64_t)cycle_global(cycle, (int)i) * parts);
    }
}

Layout layout_make(const Grid *grid, int rows, int columns, int tile) {
    Layout layout = {
        .grid = grid,
        .down = {tile, grid ? grid->rows : 1, grid ? grid->row : 0},
        .across = {tile, grid ? grid->columns : 1, grid ? grid->column : 0},
    };
    layout.rows = cycle_count(layout.down, rows);
    layout.columns = cycle_count(layout.across, columns);
    layout.stride = MAX(1, layout.rows);
    const int descriptor[] = {
        1, grid ? grid->blacs_context : -1, rows, columns, tile, tile, 0, 0, layout.stride};
    memcpy(layout.descriptor, descriptor, sizeof descriptor);
    return layout;
}

/* The first rank's local array is the largest, and every message has its size. */
static int largest_share(const Layout *layout) {
    const Cycle down = {layout->down.tile, layout->down.places, 0};
    const Cycle across = {layout->across.tile, layout->across.places, 0};
    return cycle_count(down, layout->descriptor[2]) * cycle_count(across, layout->descriptor[3]);
}

int64_t layout_gather_work(const Layout *layout) {
    return (int64_t)largest_share(layout) * (layout_member(layout) == 0 ? layout_members(layout) : 1);
}

static void move_shares(const Layout *layout, bool to_whole, double *whole, double *shares) {
    const int ranks = layout_members(layout);
    const int64_t height = layout->descriptor[2];
    for (int rank = 0; layout_member(layout) == 0 && rank < ranks; rank++, shares += largest_share(layout)) {
        const Grid place = grid_place(ranks, layout->down.places, rank);
        const Layout other = layout_make(&place, (int)height, layout->descriptor[3], layout->down.tile);
        for (int64_t j = 0; j < other.columns; j++) {
            double *column = whole + cycle_global(other.across, (int)j) * height;
            if (to_whole) {
                cycle_put(other.down, other.rows, 1, shares + j * other.rows, column);
            } else {
                cycle_take(other.down, other.rows, 1, column, shares + j * other.rows);
            }
        }
    }
}

void layout_gather(const Layout *layout, const double *own, double *whole, double *work) {
    const int share = largest_share(layout);
    array_copy((int64_t)layout->rows * layout->columns, own, work);
    MPI_Gather(layout_member(layout) == 0 ? MPI_IN_PLACE : work, share, MPI_DOUBLE, work, share, MPI_DOUBLE,
               0, layout->grid->comm);
    move_shares(layout, true, whole, work);
}

void layout_scatter(const Layout *layout, const double *whole, double *own, double *work) {
    const int share = largest_share(layout);
    move_shares(layout, false, (double *)whole, work);
    MPI_Scatter(work, share, MPI_DOUBLE, layout_member(layout) == 0 ? MPI_IN_PLACE : work, share, MPI_DOUBLE,
                0, layout->grid->comm);
    array_copy((int64_t)layout->rows * layout->columns, work, own);
}
