#include "linalg/panels.h"

#include "base/array.h"
#include "base/simd.h"
#include "linalg/fortran.h"

enum {
    WIDTH = 512
};

typedef struct {
    double *of_columns;    /* a panel of this member's rows */
    double *of_rows;       /* and one of its columns */
    MPI_Request *requests; /* two for each member */
    double **sent;         /* where the message for each member starts */
    double **received;
    double *adjoints; /* two matrices */
} Workspace;

_Static_assert(sizeof(MPI_Request) <= sizeof(double), "requests are kept among doubles");

/* A panel has whole tiles. Orders are at most a million, so its length fits an int. */
static int panel_width(const Shape *shape) {
    const int tile = shape->layout.down.tile;
    return MIN(shape->order, MAX(1, WIDTH / tile) * tile);
}

static int64_t panel_length(const Shape *shape, int across) {
    return (int64_t)across * panel_width(shape) * shape->parts;
}

int64_t panels_work_length(const Shape *shape) {
    const Layout *layout = &shape->layout;
    return panel_length(shape, layout->rows + layout->columns) + 4 * (int64_t)layout_members(layout) +
           2 * shape->length;
}

static Workspace workspace_of(const Shape *shape) {
    const Layout *layout = &shape->layout;
    double *of_rows = shape->panels + panel_length(shape, layout->rows);
    double *requests = of_rows + panel_length(shape, layout->columns);
    const int64_t members = layout_members(layout);
    double **sent = (double **)(requests + 2 * members);
    return (Workspace){shape->panels, of_rows,        (MPI_Request *)requests,
                       sent,          sent + members, requests + 4 * members};
}

/* The tiles of one panel. Those that are a `period` apart have the same grid row and the same grid column,
 * and make a strand. */
typedef struct {
    const Shape *shape;
    int extent; /* of the index that the panels run over */
    int first;
    int end;
    int period;
} Panel;

static int tile_count(const Shape *shape) {
    return (shape->order - 1) / shape->layout.down.tile + 1;
}

static int tile_width(const Shape *shape, int index) {
    return MIN(shape->layout.down.tile, shape->order - index * shape->layout.down.tile);
}

static Panel panel_from(const Shape *shape, int extent, int first) {
    const Layout *layout = &shape->layout;
    int period = layout->across.places;
    while (period % layout->down.places != 0) {
        period += layout->across.places;
    }
    const int tile = layout->down.tile;
    return (Panel){shape, extent, first, MIN((extent + tile - 1) / tile, first + MAX(1, WIDTH / tile)),
                   period};
}

static int width_in(Panel panel, int index) {
    const int tile = panel.shape->layout.down.tile;
    return MIN(tile, panel.extent - index * tile);
}

static int strands_end(Panel panel) {
    return MIN(panel.end, panel.first + panel.period);
}

static int strand_width(Panel panel, int strand) {
    int width = 0;
    for (int index = strand; index < panel.end; index += panel.period) {
        width += width_in(panel, index);
    }
    return width;
}

/* The inner index of a product may run in any order. A panel has it by holder and then by strand, so that a
 * message is used where it arrives. This is where the holder's strands from the given one on start. */
static int64_t start_in_panel(Panel panel, Cycle cycle, int holder, int strand) {
    int start = 0;
    for (int other = panel.first; other < strands_end(panel); other++) {
        const int place = other % cycle.places;
        start += place < holder || (place == holder && other < strand) ? strand_width(panel, other) : 0;
    }
    return start;
}

/* One factor's panel: of a's columns, or of b's rows. */
typedef struct {
    Cycle cycle;     /* of the inner index */
    int64_t breadth; /* the doubles for each inner index */
    int member_step; /* between the members that hold the panel */
    double *numbers;
} Operand;

static double *strand_in(Panel panel, Operand operand, int strand) {
    return operand.numbers +
           start_in_panel(panel, operand.cycle, strand % operand.cycle.places, strand) * operand.breadth;
}

static void pack_strand(Panel panel, Operand operand, bool of_columns, int strand, const double *a) {
    const Shape *shape = panel.shape;
    const int64_t height = (int64_t)shape->layout.rows * shape->parts;
    const int64_t stride = (int64_t)strand_width(panel, strand) * shape->parts;
    double *out = strand_in(panel, operand, strand);
    for (int index = strand; index < panel.end; index += panel.period) {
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
    for (int strand = panel.first; strand < strands_end(panel); strand++) {
        if (strand % cycle.places == cycle.place) {
            pack_strand(panel, operand, of_columns, strand, a);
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

void panels_multiply_part(const Shape *shape, const double *a, const double *b, int inner, int width,
                          double *c) {
    static const double numbers[2][2] = {{0, 0}, {1, 0}};
    const Layout *layout = &shape->layout;
    const Workspace work = workspace_of(shape);
    const Operand left = {layout->across, (int64_t)layout->rows * shape->parts, layout->down.places,
                          work.of_columns};
    const int columns = cycle_count(layout->across, width);
    const Operand right = {layout->down, (int64_t)columns * shape->parts, 1, work.of_rows};
    for (Panel panel = panel_from(shape, inner, 0); panel.first < panel.end;
         panel = panel_from(shape, inner, panel.end)) {
        MPI_Request *end = start_fetch(panel, left, true, a, work.requests);
        end = start_fetch(panel, right, false, b, end);
        MPI_Waitall((int)(end - work.requests), work.requests, MPI_STATUSES_IGNORE);
        for (int strand = panel.first; strand < strands_end(panel); strand++) {
            const int terms = strand_width(panel, strand);
            (shape->parts == 1 ? dgemm_ : zgemm_)("N", "N", &layout->rows, &columns, &terms, numbers[1],
                                                  strand_in(panel, left, strand), &layout->stride,
                                                  strand_in(panel, right, strand), &terms,
                                                  numbers[strand > 0], c, &layout->stride, 1, 1);
        }
    }
}

/* out = keep out + weight (a + a'), or the same without a */
typedef struct {
    const double *a;
    double *out;
    double keep;
    double weight;
    bool has_plain;
} AdjointSum;

/* The tiles of one strand of columns and one strand of rows go from one member to one other, as one matrix.
 * This is where the mirror image of the tile at (row, column) is, in its message. */
typedef struct {
    double *numbers;
    int64_t stride;
} Image;

static Image image_of(Panel panel, int row, int column, double *message) {
    const int64_t tile = panel.shape->layout.down.tile * (int64_t)panel.shape->parts;
    const int turn = (column - panel.first) / panel.period;
    const int64_t height = strand_width(panel, column - turn * panel.period);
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
    Image images[WIDTH];
    int heights[WIDTH];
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
    for (int strand = panel.first; strand < strands_end(panel); strand++) {
        width += strand % columns == holder / rows && strand % rows == taker % rows
                     ? strand_width(panel, strand)
                     : 0;
    }
    for (int strand = taker / rows; strand < panel.period; strand += columns) {
        const Cycle strands = {panel.shape->layout.down.tile, panel.period, strand};
        height += strand % rows == holder % rows ? cycle_count(strands, order) : 0;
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

void panels_adjoint(const Shape *shape, const double *a, double *out) {
    sum_with_adjoint(shape, (AdjointSum){a, out, .weight = 1});
}

static const double *in_form(const Shape *shape, Form form, const double *a, double *room) {
    if (form == ADJOINT) {
        panels_adjoint(shape, a, room);
    }
    return form == ADJOINT ? room : a;
}

void panels_multiply(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                     double *c) {
    double *room = workspace_of(shape).adjoints;
    a = in_form(shape, form_a, a, room);
    b = in_form(shape, form_b, b, form_a == ADJOINT ? room + shape->length : room);
    panels_multiply_part(shape, a, b, shape->order, shape->order, c);
}

void panels_add_hermitian_part(const Shape *shape, double weight, const double *a, double keep, double *out) {
    sum_with_adjoint(shape, (AdjointSum){a, out, keep, weight / 2, true});
}
