#include "linalg/sparse/trailing.h"

#include "base/comm/comm.h"
#include "linalg/fortran.h"
#include "linalg/grid/pipeline.h"

#include <math.h>

enum {
    STRIP = 128, /* One product takes so many columns of a supernode, and updates so many. */
    LEAST_TILES = 3,
};

static MetRows met_rows_make(Pool *pool, int most) {
    return (MetRows){0, NEW(pool, int, most), NEW(pool, int, most), NEW(pool, double, (int64_t)most *STRIP)};
}

Status trailing_create(Pool *pool, int64_t first, int order, Trailing *trailing) {
    Context *context = pool->context;
    *trailing =
        (Trailing){first, .grid = grid_place(context->size, grid_rows_for(context->size), context->rank)};
    grid_open(&trailing->grid, context->comm, 0);
    trailing->matrix =
        factor_make(pool, &trailing->grid, order, grid_tile_for(order, context->size, LEAST_TILES));
    const Layout *layout = &trailing->matrix.layout;
    trailing->down = met_rows_make(pool, layout->rows);
    trailing->across = met_rows_make(pool, layout->columns);
    trailing->update = NEW(pool, double, (int64_t)layout->rows *STRIP);
    return agree(context);
}

void trailing_destroy(Trailing *trailing) {
    grid_close(&trailing->grid);
}

/* NULL if another rank has it. */
static double *entry_at(const Factor *matrix, int row, int column) {
    const Layout *layout = &matrix->layout;
    if (cycle_owner(layout->down, row) != layout->down.place ||
        cycle_owner(layout->across, column) != layout->across.place) {
        return NULL;
    }
    return (double *)matrix->entries + cycle_local(layout->down, row) +
           (int64_t)cycle_local(layout->across, column) * layout->stride;
}

void trailing_add(Trailing *trailing, int64_t row, int64_t column, double value) {
    double *entry =
        entry_at(&trailing->matrix, (int)(row - trailing->first), (int)(column - trailing->first));
    if (entry) {
        *entry += value;
    }
}

void trailing_reset(Trailing *trailing, double diagonal) {
    factor_clear(&trailing->matrix, false);
    for (int64_t i = trailing->first; i < trailing->first + trailing->matrix.order; i++) {
        trailing_add(trailing, i, i, diagonal);
    }
}

/* The rows ascend, so the cycle is asked only once for each tile. */
static void find_met_rows(Supernode node, int64_t first, Cycle cycle, MetRows *met) {
    met->count = 0;
    int i = node.width;
    while (i < node.height && node.rows[i] < first) {
        i++;
    }
    while (i < node.height) {
        const int start = (int)(node.rows[i] - first) / cycle.tile * cycle.tile;
        const int offset = cycle_local(cycle, start) - start;
        const bool is_own = cycle_owner(cycle, start) == cycle.place;
        for (; i < node.height && node.rows[i] - first - start < cycle.tile; i++) {
            if (is_own) {
                met->in_node[met->count] = i;
                met->local[met->count++] = (int)(node.rows[i] - first) + offset;
            }
        }
    }
}

/* Takes the rows of L and of LD from some of the supernode's columns. */
static void gather_panels(Trailing *trailing, Supernode node, int first, int width) {
    const MetRows down = trailing->down;
    const MetRows across = trailing->across;
    for (int64_t k = 0; k < width; k++) {
        const double *column = node.values + (first + k) * node.height;
        for (int i = 0; i < down.count; i++) {
            down.panel[i + k * down.count] = column[down.in_node[i]];
        }
        for (int j = 0; j < across.count; j++) {
            across.panel[j + k * across.count] = column[across.in_node[j]] * column[first + k];
        }
    }
}

/* Returns the first of the rows, from `row` on, that is not above the diagonal in this column. */
static int diagonal_row(const Trailing *trailing, int row, int column) {
    while (row < trailing->down.count && trailing->down.in_node[row] < trailing->across.in_node[column]) {
        row++;
    }
    return row;
}

static void subtract_panels(Trailing *trailing, int width) {
    const MetRows down = trailing->down;
    const MetRows across = trailing->across;
    for (int first = 0, row = 0; first < across.count; first += STRIP) {
        const int top = diagonal_row(trailing, row, first);
        const int height = down.count - top;
        const int count = MIN(STRIP, across.count - first);
        if (height == 0) {
            return;
        }
        dgemm_("N", "T", &height, &count, &width, &(double){1}, down.panel + top, &down.count,
               across.panel + first, &across.count, &(double){0}, trailing->update, &height, 1, 1);
        trailing->matrix.context->flops += 2.0 * height * count * width;
        for (int64_t j = 0; j < count; j++) {
            row = diagonal_row(trailing, row, first + (int)j);
            factor_add(&trailing->matrix, across.local[first + j], down.local + row,
                       trailing->update + j * height + (row - top), 1, down.count - row, -1);
        }
    }
}

void trailing_subtract(Trailing *trailing, Supernode node) {
    const Layout *layout = &trailing->matrix.layout;
    find_met_rows(node, trailing->first, layout->down, &trailing->down);
    find_met_rows(node, trailing->first, layout->across, &trailing->across);
    for (int first = 0; first < node.width; first += STRIP) {
        const int width = MIN(STRIP, node.width - first);
        gather_panels(trailing, node, first, width);
        subtract_panels(trailing, width);
    }
}

bool trailing_is_definite(Trailing *trailing) {
    const Factor *matrix = &trailing->matrix;
    Context *context = matrix->context;
    context->flops += pow(matrix->order, 3) / 3 / context->size;
    bool is_definite = pipeline_cholesky(
        &(Pipeline){&matrix->layout, matrix->order, false, matrix->entries, matrix->own, NULL});
    for (int i = 0; i < matrix->order; i++) { /* OpenBLAS takes a pivot that is not a number for positive. */
        const double *pivot = entry_at(matrix, i, i);
        is_definite &= !pivot || *pivot > 0;
    }
    return comm_all(context, is_definite);
}
