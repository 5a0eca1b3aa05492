#include "linalg/grid/thin_product.h"

#include "base/array.h"
#include "linalg/fortran.h"
#include "linalg/grid/panel_layout.h"

/* One panel of the columns. In the workspace they stand in the order of the grid columns that have them. */
typedef struct {
    int width;
    int64_t own; /* This member's start so many doubles into its local array. */
    int *counts; /* Each grid column has so many doubles in this member's rows, */
    int *starts; /* and they start here. */
} Columns;

static Columns columns_of(const Shape *shape, int first, int end) {
    const Layout *layout = &shape->layout;
    const int height = layout->rows * shape->parts;
    int *counts = (int *)workspace_of(shape).requests;
    int *starts = counts + layout->across.places;
    for (Cycle other = {layout->across.tile, layout->across.places, 0}; other.place < other.places;
         other.place++) {
        counts[other.place] = (cycle_count(other, end) - cycle_count(other, first)) * height;
        starts[other.place] = other.place == 0 ? 0 : starts[other.place - 1] + counts[other.place - 1];
    }
    return (Columns){end - first, (int64_t)cycle_count(layout->across, first) * height, counts, starts};
}

/* Gives this member the rows of b that match its own columns of a. Its grid column has them between them. */
static void fetch_rows(const Shape *shape, Columns columns, const double *b, Workspace work) {
    const Layout *layout = &shape->layout;
    const int place = layout->across.place;
    const int64_t parts = shape->parts;
    const int length = layout->columns * columns.width * shape->parts;
    array_copy(columns.counts[place], b + columns.own, work.of_columns + columns.starts[place]);
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DOUBLE, work.of_columns, columns.counts, columns.starts, MPI_DOUBLE,
                   layout->grid->across);
    array_zero(length, work.of_rows);
    for (int i = 0; i < layout->columns; i += layout->across.tile) {
        const int row = cycle_global(layout->across, i);
        for (int64_t j = 0; cycle_owner(layout->down, row) == layout->down.place && j < columns.width; j++) {
            array_copy(MIN(layout->across.tile, layout->columns - i) * parts,
                       work.of_columns + (cycle_local(layout->down, row) + j * layout->rows) * parts,
                       work.of_rows + (i + j * layout->columns) * parts);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, work.of_rows, length, MPI_DOUBLE, MPI_SUM, layout->grid->down);
}

void thin_product(const Shape *shape, const double *a, const double *b, int width, double *c) {
    static const double numbers[2][2] = {{0, 0}, {1, 0}};
    const Layout *layout = &shape->layout;
    const Workspace work = workspace_of(shape);
    const int stride = MAX(1, layout->columns);
    for (int first = 0; first < width; first += panel_width(shape)) {
        const Columns columns = columns_of(shape, first, MIN(width, first + panel_width(shape)));
        fetch_rows(shape, columns, b, work);
        (shape->parts == 1 ? dgemm_ : zgemm_)("N", "N", &layout->rows, &columns.width, &layout->columns,
                                              numbers[1], a, &layout->stride, work.of_rows, &stride,
                                              numbers[0], work.of_columns, &layout->stride, 1, 1);
        MPI_Reduce_scatter(work.of_columns, c + columns.own, columns.counts, MPI_DOUBLE, MPI_SUM,
                           layout->grid->across);
    }
}
