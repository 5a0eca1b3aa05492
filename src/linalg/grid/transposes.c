#include "linalg/grid/transposes.h"

#include "base/simd.h"
#include "linalg/grid/panel_layout.h"

static int tile_count(const Shape *shape) {
    return (shape->order - 1) / shape->layout.down.tile + 1;
}

static int tile_width(const Shape *shape, int index) {
    return MIN(shape->layout.down.tile, shape->order - index * shape->layout.down.tile);
}

/* out = keep out + weight (a + a'), or the same without a */
typedef struct {
    const double *a;
    double *out;
    double keep;
    double weight;
    bool has_plain;
} AdjointSum;

/* The tiles of one tile set of columns and one tile set of rows go from one member to one other, as one
 * matrix. This is where the mirror image of the tile at (row, column) is, in its message. */
typedef struct {
    double *numbers;
    int64_t stride;
} Image;

static Image image_of(Panel panel, int row, int column, double *message) {
    const int64_t tile = panel.shape->layout.down.tile * (int64_t)panel.shape->parts;
    const int turn = (column - panel.first) / panel.period;
    const int64_t height = tile_set_width(panel, column - turn * panel.period);
    return (Image){message + (turn + row / panel.period * height) * tile, height * panel.shape->parts};
}

static int holder_of(const Layout *layout, int row, int column) {
    return row % layout->down.places + column % layout->across.places * layout->down.places;
}

INLINED void transpose(int parts, int64_t rows, int64_t columns, const double *a, int64_t stride, Image out) {
    for (int64_t i = 0; i < rows; i++) {
        for (int64_t j = 0; j < columns; j++) {
            for (int part = 0; part < parts; part++) {
                out.numbers[j * parts + part + i * out.stride] =
                    (1 - 2 * part) * a[i * parts + part + j * stride];
            }
        }
    }
}

/* This and the next walk down whole columns, which the prefetcher follows, and not through tiles. */
FOR_EACH_CPU static void pack_adjoints(Panel panel, int column, const double *a, double *const *messages) {
    const Shape *shape = panel.shape;
    const Layout *layout = &shape->layout;
    const int64_t stride = (int64_t)layout->rows * shape->parts;
    a += cycle_local(layout->across, column * layout->across.tile) * stride;
    for (int first = 0; first < tile_width(shape, column); first += LANES) {
        const int width = MIN(LANES, tile_width(shape, column) - first);
        const double *from = a + first * stride;
        for (int row = layout->down.place; row < tile_count(shape); row += layout->down.places) {
            Image image = image_of(panel, row, column, messages[holder_of(layout, column, row)]);
            image.numbers += (int64_t)first * shape->parts;
            const int64_t height = tile_width(shape, row);
            if (shape->parts == 1 && width == LANES) {
                transpose(1, height, LANES, from, stride, image);
            } else {
                transpose(shape->parts, height, width, from, stride, image);
            }
            from += height * shape->parts;
        }
    }
}

FOR_EACH_CPU static void add_adjoints(Panel panel, int column, AdjointSum sum, double *const *messages) {
    const Shape *shape = panel.shape;
    const Layout *layout = &shape->layout;
    const int64_t top = cycle_count(layout->down, panel.first * layout->down.tile);
    const int64_t left = cycle_local(layout->across, column * layout->across.tile);
    Image images[WIDEST_PANEL];
    int heights[WIDEST_PANEL];
    int count = 0;
    for (int row = panel.first; row < panel.end; row++) {
        if (row % layout->down.places == layout->down.place) {
            images[count] = image_of(panel, column, row, messages[holder_of(layout, column, row)]);
            heights[count++] = tile_width(shape, row) * shape->parts;
        }
    }
    for (int64_t j = 0; j < tile_width(shape, column); j++) {
        const int64_t start = (top + (left + j) * layout->rows) * shape->parts;
        const double *restrict a = sum.a + start;
        double *restrict out = sum.out + start;
        for (int k = 0; k < count; a += heights[k], out += heights[k], k++) {
            const double *restrict image = images[k].numbers + j * images[k].stride;
            for (int i = 0; i < heights[k]; i++) {
                const double term = sum.weight * (sum.has_plain ? a[i] + image[i] : image[i]);
                out[i] = sum.keep == 0 ? term : sum.keep * out[i] + term;
            }
        }
    }
}

/* Of the holder's tiles, in the panel's columns, whose mirror images are the taker's. */
static int message_length(Panel panel, int holder, int taker) {
    const int rows = panel.shape->layout.down.places;
    const int columns = panel.shape->layout.across.places;
    const int order = panel.shape->order;
    int width = 0;
    int height = 0;
    for (int tile_set = panel.first; tile_set < tile_sets_end(panel); tile_set++) {
        width += tile_set % columns == holder / rows && tile_set % rows == taker % rows
                     ? tile_set_width(panel, tile_set)
                     : 0;
    }
    for (int tile_set = taker / rows; tile_set < panel.period; tile_set += columns) {
        const Cycle tile_sets = {panel.shape->layout.down.tile, panel.period, tile_set};
        height += tile_set % rows == holder % rows ? cycle_count(tile_sets, order) : 0;
    }
    return width * height * panel.shape->parts;
}

static void exchange_adjoints(Panel panel, const double *a, Workspace work) {
    const Layout *layout = &panel.shape->layout;
    const int self = layout_member(layout);
    double *outgoing = work.of_columns;
    double *incoming = work.of_rows;
    for (int member = 0; member < layout_members(layout); member++) {
        work.sent[member] = member == self ? incoming : outgoing;
        work.received[member] = incoming;
        outgoing += member == self ? 0 : message_length(panel, self, member);
        incoming += message_length(panel, member, self);
    }
    for (int column = panel.first; column < panel.end; column++) {
        if (column % layout->across.places == layout->across.place) {
            pack_adjoints(panel, column, a, work.sent);
        }
    }
    MPI_Request *next = work.requests;
    for (int member = 0; member < layout_members(layout); member++) {
        const int received = message_length(panel, member, self);
        const int sent = message_length(panel, self, member);
        if (member != self && received > 0) {
            MPI_Irecv(work.received[member], received, MPI_DOUBLE, member, 0, layout->grid->comm, next++);
        }
        if (member != self && sent > 0) {
            MPI_Isend(work.sent[member], sent, MPI_DOUBLE, member, 0, layout->grid->comm, next++);
        }
    }
    MPI_Waitall((int)(next - work.requests), work.requests, MPI_STATUSES_IGNORE);
}

static void sum_with_adjoint(const Shape *shape, AdjointSum sum) {
    const Cycle across = shape->layout.across;
    const Workspace work = workspace_of(shape);
    for (Panel panel = panel_from(shape, shape->order, 0); panel.first < panel.end;
         panel = panel_from(shape, shape->order, panel.end)) {
        exchange_adjoints(panel, sum.a, work);
        for (int column = across.place; column < tile_count(shape); column += across.places) {
            add_adjoints(panel, column, sum, work.received);
        }
    }
}

void grid_adjoint(const Shape *shape, const double *a, double *out) {
    sum_with_adjoint(shape, (AdjointSum){a, out, .weight = 1});
}

void grid_add_hermitian_part(const Shape *shape, double weight, const double *a, double keep, double *out) {
    sum_with_adjoint(shape, (AdjointSum){a, out, keep, weight / 2, true});
}
