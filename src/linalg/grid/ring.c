#include "linalg/grid/ring.h"

#include "linalg/fortran.h"

#include <string.h>

enum {
    COLUMNS_IN_CACHE = 8
};

static const int STEP = 1;
static const float FLOAT_SIGNS[2] = {1, -1};
static const double DOUBLE_SIGNS[2][2] = {{1, 0}, {-1, 0}};

typedef struct {
    int64_t size;
    const void *one;
    const void *minus_one;
    Axpy *axpy;
    Gemv *gemv;
    Trsv *trsv;
    Flag adjoint;
} Arithmetic;

static const Arithmetic ARITHMETICS[] = {
    [RING_FLOAT] = {sizeof(float), &FLOAT_SIGNS[0], &FLOAT_SIGNS[1], saxpy_, sgemv_, strsv_, "T"},
    [RING_DOUBLE] = {sizeof(double), DOUBLE_SIGNS[0], DOUBLE_SIGNS[1], daxpy_, dgemv_, dtrsv_, "T"},
    [RING_COMPLEX] = {2 * sizeof(double), DOUBLE_SIGNS[0], DOUBLE_SIGNS[1], zaxpy_, zgemv_, ztrsv_, "C"},
};

typedef struct {
    const Layout *layout;
    const Arithmetic *arithmetic;
    MPI_Datatype type;
    Form form;
    const char *entries;
    char *x;
} Solve;

/* One of this rank's tiles of columns. The rows from `end` to `lap` are those of the other ranks' turns. */
typedef struct {
    const char *entries;
    int first;
    int end;
    int lap;
    int message_end; /* The rows that the strip before sends, and that this one sends back, end here. */
} Strip;

static Strip strip_at(const Solve *solve, int local) {
    const Cycle across = solve->layout->across;
    const int order = solve->layout->rows;
    const int first = cycle_global(across, local);
    const int64_t lap = first + (int64_t)across.tile * across.places;
    return (Strip){solve->entries + (int64_t)local * solve->layout->stride * solve->arithmetic->size, first,
                   first + MIN(across.tile, order - first), (int)MIN(lap, order),
                   (int)MIN(lap - across.tile, order)};
}

static char *x_from(const Solve *solve, int row) {
    return solve->x + row * solve->arithmetic->size;
}

static void clear_rows(const Solve *solve, int top, int bottom) {
    memset(x_from(solve, top), 0, (size_t)((bottom - top) * solve->arithmetic->size));
}

/* This uses the strip's rows from `top` to `bottom`: those of x lose l x, or its own lose l' x. */
static void eliminate(const Solve *solve, Strip strip, int top, int bottom) {
    const Arithmetic *arithmetic = solve->arithmetic;
    const bool is_plain = solve->form == PLAIN;
    const int height = bottom - top;
    const int width = strip.end - strip.first;
    arithmetic->gemv(is_plain ? "N" : arithmetic->adjoint, &height, &width, arithmetic->minus_one,
                     strip.entries + top * arithmetic->size, &solve->layout->stride,
                     x_from(solve, is_plain ? strip.first : top), &STEP, arithmetic->one,
                     x_from(solve, is_plain ? top : strip.first), &STEP, 1);
}

static void solve_tile(const Solve *solve, Strip strip) {
    const Arithmetic *arithmetic = solve->arithmetic;
    const int width = strip.end - strip.first;
    arithmetic->trsv("L", solve->form == PLAIN ? "N" : arithmetic->adjoint, "N", &width,
                     strip.entries + strip.first * arithmetic->size, &solve->layout->stride,
                     x_from(solve, strip.first), &STEP, 1, 1, 1);
}

static int neighbour(const Solve *solve, int step) {
    const Cycle across = solve->layout->across;
    return (across.place + across.places + step) % across.places;
}

static void send_rows(const Solve *solve, int top, int bottom, int step) {
    MPI_Send(x_from(solve, top), bottom - top, solve->type, neighbour(solve, step), 0,
             solve->layout->grid->comm);
}

static void receive_rows(const Solve *solve, int count, void *rows, int step) {
    MPI_Recv(rows, count, solve->type, neighbour(solve, step), 0, solve->layout->grid->comm,
             MPI_STATUS_IGNORE);
}

/* The right-hand side is the sum of the ranks' vectors, and the message carries its next rows. Each rank ends
 * with the solution's rows for its own columns, and zeros elsewhere. */
static void solve_forwards(const Solve *solve, void *work) {
    const Layout *layout = solve->layout;
    const int order = layout->rows;
    for (int local = 0; local < layout->columns; local += layout->across.tile) {
        const Strip strip = strip_at(solve, local);
        if (strip.first > 0) {
            const int count = strip.message_end - strip.first;
            receive_rows(solve, count, work, -1);
            solve->arithmetic->axpy(&count, solve->arithmetic->one, work, &STEP, x_from(solve, strip.first),
                                    &STEP);
        }
        solve_tile(solve, strip);
        if (strip.end < order) {
            eliminate(solve, strip, strip.end, strip.lap);
            send_rows(solve, strip.end, strip.lap, 1);
            clear_rows(solve, strip.end, strip.lap);
            eliminate(solve, strip, strip.lap, order);
        }
    }
}

/* The message carries the latest rows of the solution. Each rank ends with all from its first column on. */
static void solve_backwards(const Solve *solve) {
    const Layout *layout = solve->layout;
    const int order = layout->rows;
    const int tile = layout->across.tile;
    for (int turn = (layout->columns + tile - 1) / tile - 1; turn >= 0; turn--) {
        const Strip strip = strip_at(solve, turn * tile);
        if (strip.end < order) {
            eliminate(solve, strip, strip.lap, order);
            receive_rows(solve, strip.lap - strip.end, x_from(solve, strip.end), 1);
            eliminate(solve, strip, strip.end, strip.lap);
        }
        solve_tile(solve, strip);
        if (strip.first > 0) {
            send_rows(solve, strip.first, strip.message_end, -1);
        }
    }
}

/* y += this rank's terms of d x, from its columns of the lower triangle. Each is read once and used twice. */
static void add_own_terms(const Solve *solve, const char *d, char *y) {
    const Layout *layout = solve->layout;
    const Arithmetic *arithmetic = solve->arithmetic;
    const int tile = layout->across.tile;
    for (int local = 0, width = 0; local < layout->columns; local += width) {
        width = MIN(COLUMNS_IN_CACHE, MIN(tile - local % tile, layout->columns - local));
        const int first = cycle_global(layout->across, local);
        const int height = layout->rows - first;
        const int below = height - width;
        const char *top = d + (first + (int64_t)local * layout->stride) * arithmetic->size;
        arithmetic->gemv(arithmetic->adjoint, &height, &width, arithmetic->one, top, &layout->stride,
                         x_from(solve, first), &STEP, arithmetic->one, y + first * arithmetic->size, &STEP,
                         1);
        arithmetic->gemv("N", &below, &width, arithmetic->one, top + width * arithmetic->size,
                         &layout->stride, x_from(solve, first), &STEP, arithmetic->one,
                         y + (first + width) * arithmetic->size, &STEP, 1);
    }
}

static Solve solve_for(Ring ring, Form form, void *x) {
    const MPI_Datatype types[] = {
        [RING_FLOAT] = MPI_FLOAT, [RING_DOUBLE] = MPI_DOUBLE, [RING_COMPLEX] = MPI_C_DOUBLE_COMPLEX};
    return (Solve){ring.layout, &ARITHMETICS[ring.number], types[ring.number], form, ring.entries, x};
}

void ring_solve(Ring ring, void *x, void *work) {
    const Layout *layout = ring.layout;
    const Solve forwards = solve_for(ring, PLAIN, x);
    const Solve backwards = solve_for(ring, ADJOINT, x);
    clear_rows(&forwards, 0, layout->across.place == 0 ? 0 : layout->rows);
    solve_forwards(&forwards, work);
    solve_backwards(&backwards);
    MPI_Bcast(x, layout->rows, backwards.type, 0, layout->grid->comm);
}

void ring_apply_relative(Ring ring, const void *d, void *x, void *y) {
    const Solve backwards = solve_for(ring, ADJOINT, x);
    const Solve forwards = solve_for(ring, PLAIN, y);
    solve_backwards(&backwards);
    clear_rows(&forwards, 0, ring.layout->rows);
    add_own_terms(&backwards, d, y);
    solve_forwards(&forwards, x);
    MPI_Allreduce(MPI_IN_PLACE, y, ring.layout->rows, forwards.type, MPI_SUM, ring.layout->grid->comm);
}
