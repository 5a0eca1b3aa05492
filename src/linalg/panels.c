#include "linalg/panels.h"

#include "linalg/fortran.h"

#include <string.h>

enum {
    WIDTH = 256,
    TRANSPOSE_TILE = 16,
};

/* Which of the indices first..end-1 a member wants: all, or those that it has as rows, or as columns. */
typedef struct {
    enum {
        ALL,
        OWN_ROWS,
        OWN_COLUMNS
    } pick;
    int first;
    int end;
} Wanted;

/* The indices, in one direction of a matrix, that one member holds and another wants. */
typedef struct {
    Cycle holder;
    Cycle taker;
    int first;
    int end;
} Overlap;

typedef struct {
    double *panels[2];
    double *sent;
    double *received;
    MPI_Request *requests; /* two for each member */
    int *offsets;          /* of what is sent to each */
} Workspace;

_Static_assert(sizeof(MPI_Request) <= sizeof(double), "requests are kept among doubles");

static int64_t panel_length(const Shape *shape) {
    return (int64_t)MAX(shape->layout.rows, shape->layout.columns) * MIN(WIDTH, shape->order) * shape->parts;
}

static int member_count(const Shape *shape) {
    return shape->layout.down.places * shape->layout.across.places;
}

int64_t panels_work_length(const Shape *shape) {
    return 4 * panel_length(shape) + 3 * (int64_t)member_count(shape);
}

static Workspace workspace_of(const Shape *shape) {
    double *work = shape->panels;
    const int64_t length = panel_length(shape);
    return (Workspace){{work, work + length},
                       work + 2 * length,
                       work + 3 * length,
                       (MPI_Request *)(work + 4 * length),
                       (int *)(work + 4 * length + 2 * (int64_t)member_count(shape))};
}

static Cycle cycle_of(const Layout *layout, Wanted wanted, int member) {
    const int rows = layout->down.places;
    const Cycle cycles[] = {[ALL] = {layout->down.tile, 1, 0},
                            [OWN_ROWS] = {layout->down.tile, rows, member % rows},
                            [OWN_COLUMNS] = {layout->down.tile, layout->across.places, member / rows}};
    return cycles[wanted.pick];
}

static int count_wanted(const Layout *layout, Wanted wanted, int member) {
    const Cycle cycle = cycle_of(layout, wanted, member);
    return cycle_count(cycle, wanted.end) - cycle_count(cycle, wanted.first);
}

/* Moves `first` to the next run within one tile, and returns its length; or 0 at the end. */
static int next_run(Overlap overlap, int *first) {
    const int tile = overlap.holder.tile;
    for (; *first < overlap.end; *first += tile - *first % tile) {
        if (cycle_owner(overlap.holder, *first) == overlap.holder.place &&
            cycle_owner(overlap.taker, *first) == overlap.taker.place) {
            return MIN(tile - *first % tile, overlap.end - *first);
        }
    }
    return 0;
}

static int64_t place_of(Overlap overlap, bool at_holder, int index) {
    return at_holder ? cycle_local(overlap.holder, index)
                     : cycle_local(overlap.taker, index) - cycle_count(overlap.taker, overlap.first);
}

/* One message of a fetch. */
typedef struct {
    Overlap rows;
    Overlap columns;
} Part;

static Part part_between(const Layout *layout, const Wanted wanted[2], int holder, int taker) {
    return (Part){{cycle_of(layout, (Wanted){.pick = OWN_ROWS}, holder), cycle_of(layout, wanted[0], taker),
                   wanted[0].first, wanted[0].end},
                  {cycle_of(layout, (Wanted){.pick = OWN_COLUMNS}, holder),
                   cycle_of(layout, wanted[1], taker), wanted[1].first, wanted[1].end}};
}

static int count_overlap(Overlap overlap) {
    int count = 0;
    for (int first = overlap.first, length = 0; (length = next_run(overlap, &first)) > 0; first += length) {
        count += length;
    }
    return count;
}

/* Orders are at most a million, so that of a panel fits an int. */
static int length_of_part(Part part, int parts) {
    return count_overlap(part.rows) * count_overlap(part.columns) * parts;
}

/* From the holder's local array to the message, or from that to the taker's panel. */
static void copy_part(Part part, int parts, bool at_holder, double *array, int64_t height, double *message) {
    for (int j = part.columns.first, width = 0; (width = next_run(part.columns, &j)) > 0; j += width) {
        for (int i = part.rows.first, length = 0; (length = next_run(part.rows, &i)) > 0; i += length) {
            double *column =
                array +
                (place_of(part.rows, at_holder, i) + place_of(part.columns, at_holder, j) * height) * parts;
            for (int k = 0; k < width; k++, column += height * parts, message += (int64_t)length * parts) {
                memcpy(at_holder ? message : column, at_holder ? column : message,
                       (size_t)length * (size_t)parts * sizeof *column);
            }
        }
    }
}

/* The first member that wants the same, so that it is packed once. */
static int first_alike(const Layout *layout, const Wanted wanted[2], int member) {
    const int row = member % layout->down.places;
    return (wanted[0].pick == OWN_ROWS || wanted[1].pick == OWN_ROWS ? row : 0) +
           (wanted[0].pick == OWN_COLUMNS || wanted[1].pick == OWN_COLUMNS ? member - row : 0);
}

/* Fills a panel with the wanted rows of the wanted columns, and returns its stride. */
static int fetch(const Shape *shape, const double *a, Wanted rows, Wanted columns, double *panel) {
    const Layout *layout = &shape->layout;
    const Wanted wanted[2] = {rows, columns};
    const Workspace work = workspace_of(shape);
    const int members = member_count(shape);
    const int self = layout->down.place + layout->across.place * layout->down.places;
    int pending = 0;
    for (int member = 0, packed = 0, arriving = 0; member < members; member++) {
        const Part out = part_between(layout, wanted, self, member);
        const int sent = length_of_part(out, shape->parts);
        const int received =
            member == self ? 0 : length_of_part(part_between(layout, wanted, member, self), shape->parts);
        const int alike = first_alike(layout, wanted, member);
        work.offsets[member] = alike < member ? work.offsets[alike] : packed;
        if (alike == member) {
            copy_part(out, shape->parts, true, (double *)a, layout->rows, work.sent + packed);
            packed += sent;
        }
        if (received > 0) {
            MPI_Irecv(work.received + arriving, received, MPI_DOUBLE, member, 0, layout->grid->comm,
                      &work.requests[pending++]);
            arriving += received;
        }
        if (sent > 0 && member != self) {
            MPI_Isend(work.sent + work.offsets[member], sent, MPI_DOUBLE, member, 0, layout->grid->comm,
                      &work.requests[pending++]);
        }
    }
    MPI_Waitall(pending, work.requests, MPI_STATUSES_IGNORE);
    const int height = count_wanted(layout, rows, self);
    double *next = work.received;
    for (int member = 0; member < members; member++) {
        const Part in = part_between(layout, wanted, member, self);
        copy_part(in, shape->parts, false, panel, height,
                  member == self ? work.sent + work.offsets[self] : next);
        next += member == self ? 0 : length_of_part(in, shape->parts);
    }
    return MAX(1, height);
}

void panels_multiply(const Shape *shape, Form form_a, const double *a, Form form_b, const double *b,
                     double *c) {
    static const double numbers[2][2] = {{0, 0}, {1, 0}};
    const Layout *layout = &shape->layout;
    const Workspace work = workspace_of(shape);
    const Wanted rows = {OWN_ROWS, 0, shape->order};
    const Wanted columns = {OWN_COLUMNS, 0, shape->order};
    for (int first = 0; first < shape->order; first += WIDTH) {
        const int width = MIN(WIDTH, shape->order - first);
        const Wanted inner = {ALL, first, first + width};
        const int stride_a =
            fetch(shape, a, form_a == PLAIN ? rows : inner, form_a == PLAIN ? inner : rows, work.panels[0]);
        const int stride_b = fetch(shape, b, form_b == PLAIN ? inner : columns,
                                   form_b == PLAIN ? columns : inner, work.panels[1]);
        (shape->parts == 1 ? dgemm_ : zgemm_)(form_a == PLAIN ? "N" : "C", form_b == PLAIN ? "N" : "C",
                                              &layout->rows, &layout->columns, &width, numbers[1],
                                              work.panels[0], &stride_a, work.panels[1], &stride_b,
                                              numbers[first > 0], c, &layout->stride, 1, 1);
    }
}

void panels_add_adjoint(const Shape *shape, double weight, const double *a, double *out) {
    const Layout *layout = &shape->layout;
    const int parts = shape->parts;
    double *panel = workspace_of(shape).panels[0];
    for (int first = 0; first < shape->order; first += WIDTH) {
        const Wanted rows = {OWN_ROWS, first, MIN(first + WIDTH, shape->order)};
        const int64_t stride = fetch(shape, a, (Wanted){OWN_COLUMNS, 0, shape->order}, rows, panel);
        const int64_t top = cycle_count(layout->down, rows.first);
        const int64_t bottom = cycle_count(layout->down, rows.end);
        for (int part = 0; part < parts; part++) {
            const double factor = part == 0 ? weight : -weight;
            for (int64_t low = top; low < bottom; low += TRANSPOSE_TILE) {
                for (int64_t j = 0; j < layout->columns; j++) {
                    for (int64_t i = low; i < MIN(low + TRANSPOSE_TILE, bottom); i++) {
                        out[(i + j * layout->rows) * parts + part] +=
                            factor * panel[(j + (i - top) * stride) * parts + part];
                    }
                }
            }
        }
    }
}
