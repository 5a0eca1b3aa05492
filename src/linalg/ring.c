#include "linalg/ring.h"

#include "base/array.h"
#include "linalg/fortran.h"

static const int STEP = 1;
static const double ONE[2] = {1, 0};
static const double MINUS_ONE[2] = {-1, 0};

/* One of this rank's tiles of columns. The rows from `end` to `lap` are those of the other ranks' turns. */
typedef struct {
    const Shape *shape;
    const double *entries;
    int first;
    int end;
    int lap;
} Strip;

static Strip strip_at(const Shape *shape, const double *l, int local) {
    const Cycle across = shape->layout.across;
    const int first = cycle_global(across, local);
    return (Strip){shape, l + (int64_t)local * shape->layout.stride * shape->parts, first,
                   first + MIN(across.tile, shape->order - first),
                   (int)MIN(first + (int64_t)across.tile * across.places, shape->order)};
}

/* With the strip's rows from `top` to `bottom`: those of x lose l x, or its own lose l' x. */
static void eliminate(Strip strip, Form form, int top, int bottom, double *x) {
    const Shape *shape = strip.shape;
    const int64_t parts = shape->parts;
    const int height = bottom - top;
    const int width = strip.end - strip.first;
    double *own = x + strip.first * parts;
    double *other = x + top * parts;
    (parts == 1 ? dgemv_ : zgemv_)(
        flag_of(shape, form), &height, &width, MINUS_ONE, strip.entries + top * parts, &shape->layout.stride,
        form == PLAIN ? own : other, &STEP, ONE, form == PLAIN ? other : own, &STEP, 1);
}

static void solve_tile(Strip strip, Form form, double *x) {
    const Shape *shape = strip.shape;
    const int64_t offset = (int64_t)strip.first * shape->parts;
    const int width = strip.end - strip.first;
    (shape->parts == 1 ? dtrsv_ : ztrsv_)("L", flag_of(shape, form), "N", &width, strip.entries + offset,
                                          &shape->layout.stride, x + offset, &STEP, 1, 1, 1);
}

static int neighbour(const Shape *shape, int step) {
    return (shape->layout.across.place + shape->layout.across.places + step) % shape->layout.across.places;
}

static void send_rows(const Shape *shape, int top, int bottom, const double *x, int step) {
    MPI_Send(x + (int64_t)top * shape->parts, (bottom - top) * shape->parts, MPI_DOUBLE,
             neighbour(shape, step), 0, shape->layout.grid->comm);
}

static void receive_rows(const Shape *shape, int top, int bottom, double *x, int step) {
    MPI_Recv(x + (int64_t)top * shape->parts, (bottom - top) * shape->parts, MPI_DOUBLE,
             neighbour(shape, step), 0, shape->layout.grid->comm, MPI_STATUS_IGNORE);
}

/* The end of the rows that the strip before this one sends, and that this one sends back. */
static int end_of_message(Strip strip) {
    const Cycle across = strip.shape->layout.across;
    return (int)MIN(strip.first + (int64_t)across.tile * (across.places - 1), strip.shape->order);
}

/* The right-hand side is the sum of the ranks' vectors, and the message carries its next rows. */
static void solve_forwards(const Shape *shape, const double *l, double *x, double *work) {
    const Layout *layout = &shape->layout;
    const int64_t parts = shape->parts;
    array_zero(layout->across.place == 0 ? 0 : shape->order * parts, x);
    for (int local = 0; local < layout->columns; local += layout->across.tile) {
        const Strip strip = strip_at(shape, l, local);
        if (strip.first > 0) {
            receive_rows(shape, strip.first, end_of_message(strip), work, -1);
            array_add((end_of_message(strip) - strip.first) * parts, 1, work + strip.first * parts,
                      x + strip.first * parts);
        }
        solve_tile(strip, PLAIN, x);
        if (strip.end < shape->order) {
            eliminate(strip, PLAIN, strip.end, strip.lap, x);
            send_rows(shape, strip.end, strip.lap, x, 1);
            array_zero((strip.lap - strip.end) * parts, x + strip.end * parts);
            eliminate(strip, PLAIN, strip.lap, shape->order, x);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, x, shape->order * shape->parts, MPI_DOUBLE, MPI_SUM, layout->grid->comm);
}

/* The message carries the latest rows of the solution, so the first rank ends with all. */
static void solve_backwards(const Shape *shape, const double *l, double *x) {
    const Layout *layout = &shape->layout;
    const int tile = layout->across.tile;
    for (int turn = (layout->columns + tile - 1) / tile - 1; turn >= 0; turn--) {
        const Strip strip = strip_at(shape, l, turn * tile);
        if (strip.end < shape->order) {
            eliminate(strip, ADJOINT, strip.lap, shape->order, x);
            receive_rows(shape, strip.end, strip.lap, x, 1);
            eliminate(strip, ADJOINT, strip.end, strip.lap, x);
        }
        solve_tile(strip, ADJOINT, x);
        if (strip.first > 0) {
            send_rows(shape, strip.first, end_of_message(strip), x, -1);
        }
    }
    MPI_Bcast(x, shape->order * shape->parts, MPI_DOUBLE, 0, layout->grid->comm);
}

void ring_solve(const Shape *shape, Form form, const double *l, double *x, double *work) {
    if (form == PLAIN) {
        solve_forwards(shape, l, x, work);
    } else {
        solve_backwards(shape, l, x);
    }
}
