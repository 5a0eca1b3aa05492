#include "linalg/grid/panels.h"

#include "base/array.h"
#include "linalg/fortran.h"
#include "linalg/grid/panel_layout.h"
#include "linalg/grid/transposes.h"

enum {
    STEPS_IN_A_TRIANGLE = 6
};

int64_t panels_work_length(const Shape *shape) {
    const Layout *layout = &shape->layout;
    return panel_length(shape, layout->rows + layout->columns) + 4 * (int64_t)layout_members(layout) +
           2 * shape->length;
}

/* The inner index of a product may run in any order. A panel has it by holder and then by tile set, so that a
 * message is used where it arrives. This is where the holder's tile sets from the given one on start. */
static int64_t start_in_panel(Panel panel, Cycle cycle, int holder, int tile_set) {
    int start = 0;
    for (int other = panel.first; other < tile_sets_end(panel); other++) {
        const int place = other % cycle.places;
        start += place < holder || (place == holder && other < tile_set) ? tile_set_width(panel, other) : 0;
    }
    return start;
}

/* One factor's panel: of a's columns, or of b's rows. */
typedef struct {
    Cycle cycle;     /* This deals out the inner index. */
    int64_t breadth; /* the doubles for each inner index */
    int member_step; /* between the members that hold the panel */
    double *numbers;
} Operand;

static double *tile_set_in(Panel panel, Operand operand, int tile_set) {
    return operand.numbers +
           start_in_panel(panel, operand.cycle, tile_set % operand.cycle.places, tile_set) * operand.breadth;
}

static void pack_tile_set(Panel panel, Operand operand, bool of_columns, int tile_set, const double *a) {
    const Shape *shape = panel.shape;
    const int64_t height = (int64_t)shape->layout.rows * shape->parts;
    const int64_t stride = (int64_t)tile_set_width(panel, tile_set) * shape->parts;
    double *out = tile_set_in(panel, operand, tile_set);
    for (int index = tile_set; index < panel.end; index += panel.period) {
        const int64_t local = cycle_local(operand.cycle, index * operand.cycle.tile);
        const int64_t count = width_in(panel, index) * (of_columns ? height : shape->parts);
        for (int64_t j = 0; j < (of_columns ? 1 : operand.breadth / shape->parts); j++) {
            array_copy(count, a + (of_columns ? local * height : local * shape->parts + j * height),
                       out + j * stride);
        }
        out += count;
    }
}

/* Returns the end of the requests. */
static MPI_Request *start_fetch(Panel panel, Operand operand, bool of_columns, const double *a,
                                MPI_Request *next) {
    const Layout *layout = &panel.shape->layout;
    const Cycle cycle = operand.cycle;
    for (int tile_set = panel.first; tile_set < tile_sets_end(panel); tile_set++) {
        if (tile_set % cycle.places == cycle.place) {
            pack_tile_set(panel, operand, of_columns, tile_set, a);
        }
    }
    const int64_t own = start_in_panel(panel, cycle, cycle.place, 0) * operand.breadth;
    const int sent = (int)(start_in_panel(panel, cycle, cycle.place + 1, 0) * operand.breadth - own);
    for (int place = 0; place < cycle.places; place++) {
        const int member = layout_member(layout) + (place - cycle.place) * operand.member_step;
        const int64_t start = start_in_panel(panel, cycle, place, 0) * operand.breadth;
        const int received = (int)(start_in_panel(panel, cycle, place + 1, 0) * operand.breadth - start);
        if (place != cycle.place && received > 0) {
            MPI_Irecv(operand.numbers + start, received, MPI_DOUBLE, member, 0, layout->grid->comm, next++);
        }
        if (place != cycle.place && sent > 0) {
            MPI_Isend(operand.numbers + own, sent, MPI_DOUBLE, member, 0, layout->grid->comm, next++);
        }
    }
    return next;
}

/* Adds the tile set's terms to c; the first tile set sets it. A triangle
 * is taken in a few steps, as each packs the left factor again. */
static void add_tile_set(Panel panel, Operand left, Operand right, int tile_set, Extent extent, double *c) {
    static const double numbers[2][2] = {{0, 0}, {1, 0}};
    const Shape *shape = panel.shape;
    const Layout *layout = &shape->layout;
    const int columns = layout->columns;
    const int terms = tile_set_width(panel, tile_set);
    const int tile = layout->across.tile;
    const int step = extent == LOWER_TRIANGLE ? MAX(1, columns / STEPS_IN_A_TRIANGLE / tile) * tile : columns;
    for (int64_t j = 0; j < columns; j += step) {
        const int64_t top =
            extent == LOWER_TRIANGLE ? cycle_count(layout->down, cycle_global(layout->across, (int)j)) : 0;
        const int height = layout->rows - (int)top;
        const int width = MIN(step, columns - (int)j);
        (shape->parts == 1 ? dgemm_ : zgemm_)(
            "N", "N", &height, &width, &terms, numbers[1],
            tile_set_in(panel, left, tile_set) + top * shape->parts, &layout->stride,
            tile_set_in(panel, right, tile_set) + j * terms * shape->parts, &terms, numbers[tile_set > 0],
            c + (top + j * layout->stride) * shape->parts, &layout->stride, 1, 1);
    }
}

static void multiply(const Shape *shape, const double *a, const double *b, int inner, Extent extent,
                     double *c) {
    const Layout *layout = &shape->layout;
    const Workspace work = workspace_of(shape);
    const Operand left = {layout->across, (int64_t)layout->rows * shape->parts, layout->down.places,
                          work.of_columns};
    const Operand right = {layout->down, (int64_t)layout->columns * shape->parts, 1, work.of_rows};
    for (Panel panel = panel_from(shape, inner, 0); panel.first < panel.end;
         panel = panel_from(shape, inner, panel.end)) {
        MPI_Request *end = start_fetch(panel, left, true, a, work.requests);
        end = start_fetch(panel, right, false, b, end);
        MPI_Waitall((int)(end - work.requests), work.requests, MPI_STATUSES_IGNORE);
        for (int tile_set = panel.first; tile_set < tile_sets_end(panel); tile_set++) {
            add_tile_set(panel, left, right, tile_set, extent, c);
        }
    }
}

void panels_multiply_part(const Shape *shape, const double *a, const double *b, int inner, double *c) {
    multiply(shape, a, b, inner, BOTH_TRIANGLES, c);
}

static const double *in_form(const Shape *shape, Form form, const double *a, double *room) {
    if (form == ADJOINT) {
        grid_adjoint(shape, a, room);
    }
    return form == ADJOINT ? room : a;
}

void panels_multiply(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                     Extent extent, double *c) {
    double *room = workspace_of(shape).adjoints;
    a = in_form(shape, form_a, a, room);
    b = in_form(shape, form_b, b, form_a == ADJOINT ? room + shape->length : room);
    multiply(shape, a, b, shape->order, extent, c);
}
