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
    double *adjoints;      /* two matrices */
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
    return panel_length(shape, layout->rows + layout->columns) + 2 * (layout_members(layout) + shape->length);
}

static Workspace workspace_of(const Shape *shape) {
    const Layout *layout = &shape->layout;
    double *of_rows = shape->panels + panel_length(shape, layout->rows);
    double *requests = of_rows + panel_length(shape, layout->columns);
    return (Workspace){shape->panels, of_rows, (MPI_Request *)requests,
                       requests + 2 * (int64_t)layout_members(layout)};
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

/* A tile of the local array, in numbers. */
typedef struct {
    int64_t offset;
    int64_t rows;
    int64_t columns;
} Tile;

static Tile tile_at(const Shape *shape, int row, int column) {
    const Layout *layout = &shape->layout;
    const int size = layout->down.tile;
    return (Tile){cycle_local(layout->down, row * size) +
                      (int64_t)cycle_local(layout->across, column * size) * layout->rows,
                  tile_width(shape, row), tile_width(shape, column)};
}

static void pack_adjoint(const Shape *shape, Tile tile, const double *a, double *message) {
    const int64_t stride = shape->layout.rows;
    a += tile.offset * shape->parts;
    for (int64_t first = 0; first < tile.columns; first += LANES) {
        const int64_t end = MIN(first + LANES, tile.columns);
        for (int64_t i = 0; i < tile.rows; i++) {
            for (int64_t j = first; shape->parts == 1 && j < end; j++) {
                message[j + i * tile.columns] = a[i + j * stride];
            }
            for (int64_t j = first; shape->parts == 2 && j < end; j++) {
                message[2 * (j + i * tile.columns)] = a[2 * (i + j * stride)];
                message[2 * (j + i * tile.columns) + 1] = -a[2 * (i + j * stride) + 1];
            }
        }
    }
}

FOR_EACH_CPU static void add_adjoint(const Shape *shape, Tile tile, AdjointSum sum, const double *message) {
    const int64_t height = tile.rows * shape->parts;
    for (int64_t j = 0; j < tile.columns; j++, message += height) {
        const int64_t start = (tile.offset + j * shape->layout.rows) * shape->parts;
        const double *restrict a = sum.a + start;
        double *restrict out = sum.out + start;
        for (int64_t i = 0; i < height; i++) {
            const double term = sum.weight * (sum.has_plain ? a[i] + message[i] : message[i]);
            out[i] = sum.keep == 0 ? term : sum.keep * out[i] + term;
        }
    }
}

typedef enum {
    COUNT,
    PACK,
    ADD,
} Handling;

/* Goes through the holder's tiles, in the panel's columns, whose mirror images are the taker's. Returns the
 * length of their message. */
static int handle_mirrored(Panel panel, int holder, int taker, Handling handling, AdjointSum sum,
                           double *message) {
    const Shape *shape = panel.shape;
    const int rows = shape->layout.down.places;
    const int columns = shape->layout.across.places;
    int length = 0;
    for (int j = panel.first; j < panel.end; j++) {
        const bool is_between = j % columns == holder / rows && j % rows == taker % rows;
        for (int i = taker / rows; is_between && i < tile_count(shape); i += columns) {
            if (i % rows != holder % rows) {
                continue;
            }
            if (handling == PACK) {
                pack_adjoint(shape, tile_at(shape, i, j), sum.a, message + length);
            } else if (handling == ADD) {
                add_adjoint(shape, tile_at(shape, j, i), sum, message + length);
            }
            length += tile_width(shape, i) * tile_width(shape, j) * shape->parts;
        }
    }
    return length;
}

static void sum_with_adjoint(const Shape *shape, AdjointSum sum) {
    const Layout *layout = &shape->layout;
    const Workspace work = workspace_of(shape);
    const int self = layout_member(layout);
    for (Panel panel = panel_from(shape, shape->order, 0); panel.first < panel.end;
         panel = panel_from(shape, shape->order, panel.end)) {
        MPI_Request *next = work.requests;
        double *outgoing = work.of_columns;
        double *incoming = work.of_rows;
        for (int member = 0; member < layout_members(layout); member++) {
            const int sent =
                handle_mirrored(panel, self, member, PACK, sum, member == self ? incoming : outgoing);
            const int received = handle_mirrored(panel, member, self, COUNT, sum, incoming);
            if (member != self && received > 0) {
                MPI_Irecv(incoming, received, MPI_DOUBLE, member, 0, layout->grid->comm, next++);
            }
            if (member != self && sent > 0) {
                MPI_Isend(outgoing, sent, MPI_DOUBLE, member, 0, layout->grid->comm, next++);
                outgoing += sent;
            }
            incoming += received;
        }
        MPI_Waitall((int)(next - work.requests), work.requests, MPI_STATUSES_IGNORE);
        incoming = work.of_rows;
        for (int member = 0; member < layout_members(layout); member++) {
            incoming += handle_mirrored(panel, member, self, ADD, sum, incoming);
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
