#include "linalg/pipeline.h"

#include "base/rates.h"
#include "base/team.h"
#include "linalg/fortran.h"

#include <math.h>
#include <string.h>

enum {
    NARROWEST_SOLVE = 32,
    NARROWEST_TRIANGLE = 64,
    PANEL_BUFFERS = 3,
    HEADER_DOUBLES = 8, /* before a panel: whether it was positive definite */
};

/* A part of an array of floats or doubles. */
typedef struct {
    char *at;
    int stride;
    size_t size;
} View;

static View shifted(View view, int64_t row, int64_t column) {
    view.at += (size_t)(row + column * view.stride) * view.size;
    return view;
}

static void copy(int rows, int columns, View from, View to) {
    for (int j = 0; j < columns; j++) {
        memcpy(shifted(to, 0, j).at, shifted(from, 0, j).at, (size_t)rows * from.size);
    }
}

/* c -= a b' */
static void subtract(int rows, int columns, int inner, View a, View b, View c) {
    const bool single = c.size == sizeof(float);
    if (rows > 0) {
        (single ? sgemm_ : dgemm_)("N", "T", &rows, &columns, &inner, fortran_number(single, -1), a.at,
                                   &a.stride, b.at, &b.stride, fortran_number(single, 1), c.at, &c.stride, 1,
                                   1);
    }
}

// NOLINTBEGIN(misc-no-recursion): halving turns most of each job into large products; the depth is
// logarithmic

/* The lower triangle of c -= a a' */
static void subtract_triangle(int order, int inner, View a, View c) {
    if (order <= NARROWEST_TRIANGLE) {
        subtract(order, order, inner, a, a, c);
        return;
    }
    const int half = (order / 2 + 15) / 16 * 16;
    subtract_triangle(half, inner, a, c);
    subtract(order - half, half, inner, shifted(a, half, 0), a, shifted(c, half, 0));
    subtract_triangle(order - half, inner, shifted(a, half, 0), shifted(c, half, half));
}

static bool factor_panel(int rows, int width, View a) {
    const bool single = a.size == sizeof(float);
    if (width <= NARROWEST_SOLVE) {
        const int below = rows - width;
        int info = 0;
        (single ? spotrf_ : dpotrf_)("L", &width, a.at, &a.stride, &info, 1);
        if (info == 0 && below > 0) {
            (single ? strsm_ : dtrsm_)("R", "L", "T", "N", &below, &width, fortran_number(single, 1), a.at,
                                       &a.stride, shifted(a, width, 0).at, &a.stride, 1, 1, 1, 1);
        }
        return info == 0;
    }
    const int half = (width / 2 + 15) / 16 * 16;
    if (!factor_panel(rows, half, a)) {
        return false;
    }
    subtract(rows - half, width - half, half, shifted(a, half, 0), shifted(a, half, 0),
             shifted(a, half, half));
    return factor_panel(rows - half, width - half, shifted(a, half, half));
}

/* One panel's update of the local columns. */
typedef struct {
    Cycle across;
    View matrix;
    View panel;    /* indexed by the matrix's rows */
    View mirrored; /* the panel's rows for the local columns, indexed by those */
    int width;
    MPI_Request *pending; /* the next panel, which only moves while MPI is called */
} Update;

/* Local columns first..end-1, from the diagonal down to row `bottom`. */
static void update_columns(const Update *update, int first, int end, int bottom) {
    const int tile = update->across.tile;
    const int below = cycle_global(update->across, end - 1) + 1;
    subtract(bottom - below, end - first, update->width, shifted(update->panel, below, 0),
             shifted(update->mirrored, first, 0), shifted(update->matrix, below, first));
    int done = 0;
    MPI_Test(update->pending, &done, MPI_STATUS_IGNORE);
    if (end - first <= tile) {
        const int top = cycle_global(update->across, first);
        subtract_triangle(end - first, update->width, shifted(update->panel, top, 0),
                          shifted(update->matrix, top, first));
        return;
    }
    const int middle = first + (end - first + tile - 1) / tile / 2 * tile;
    update_columns(update, first, middle, below);
    update_columns(update, middle, end, below);
}

// NOLINTEND(misc-no-recursion)

static int64_t buffer_length(const Layout *layout, int order) {
    return HEADER_DOUBLES + ((int64_t)order + 32) * MIN(layout->across.tile, order);
}

int64_t pipeline_work_length(const Layout *layout, int order) {
    return PANEL_BUFFERS * buffer_length(layout, order) +
           (int64_t)layout->columns * MIN(layout->across.tile, order);
}

static View matrix_of(const Pipeline *pipeline) {
    return (View){pipeline->entries, pipeline->layout->stride,
                  pipeline->single ? sizeof(float) : sizeof(double)};
}

static double *buffer_of(const Pipeline *pipeline, int first) {
    const Layout *layout = pipeline->layout;
    return pipeline->work +
           first / layout->across.tile % PANEL_BUFFERS * buffer_length(layout, pipeline->order);
}

/* The panel that starts at a column, from its diagonal down. An odd number of cache lines to a column keeps
 * its columns from colliding in the cache. */
static View panel_of(const Pipeline *pipeline, int first) {
    return (View){(char *)(buffer_of(pipeline, first) + HEADER_DOUBLES),
                  ((pipeline->order - first + 15) / 16 | 1) * 16, matrix_of(pipeline).size};
}

static void send_panel(const Pipeline *pipeline, int first, MPI_Request *request) {
    const Layout *layout = pipeline->layout;
    const int rows = pipeline->order - first;
    const int width = MIN(layout->across.tile, rows);
    const int owner = cycle_owner(layout->across, first);
    const View panel = panel_of(pipeline, first);
    MPI_Wait(request, MPI_STATUS_IGNORE); /* for the buffer's last use */
    if (owner == layout->across.place) {
        const View home = shifted(matrix_of(pipeline), first, cycle_local(layout->across, first));
        *buffer_of(pipeline, first) = factor_panel(rows, width, home);
        copy(rows, width, home, panel);
    }
    /* A column has a whole number of 64-byte units, and counting those keeps the count within an int. */
    MPI_Datatype unit = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(HEADER_DOUBLES, MPI_DOUBLE, &unit);
    MPI_Type_commit(&unit);
    const size_t units = 1 + (size_t)panel.stride * panel.size / 64 * (size_t)width;
    MPI_Ibcast(buffer_of(pipeline, first), (int)units, unit, owner, layout->grid->comm, request);
    MPI_Type_free(&unit);
}

static void apply_panel(const Pipeline *pipeline, int first, MPI_Request *next_request) {
    const Layout *layout = pipeline->layout;
    const int tile = layout->across.tile;
    const int next = first + tile;
    const View panel = panel_of(pipeline, first);
    const Update update = {
        layout->across,
        matrix_of(pipeline),
        shifted(panel, -first, 0),
        {(char *)(pipeline->work + PANEL_BUFFERS * buffer_length(layout, pipeline->order)),
         MAX(1, layout->columns), panel.size},
        tile,
        next_request,
    };
    int column = cycle_count(layout->across, next);
    for (int j = column; j < layout->columns; j += tile) {
        copy(MIN(tile, layout->columns - j), tile, shifted(panel, cycle_global(layout->across, j) - first, 0),
             shifted(update.mirrored, j, 0));
    }
    if (cycle_owner(layout->across, next) == layout->across.place) {
        const int end = MIN(column + tile, layout->columns);
        update_columns(&update, column, end, pipeline->order);
        column = end;
    }
    send_panel(pipeline, next, next_request);
    if (column < layout->columns) {
        update_columns(&update, column, layout->columns, pipeline->order);
    }
}

bool pipeline_cholesky(const Pipeline *pipeline) {
    const Cycle across = pipeline->layout->across;
    MPI_Request requests[PANEL_BUFFERS] = {MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL};
    bool going = true;
    double since_pause = 0;
    send_panel(pipeline, 0, &requests[0]);
    for (int first = 0, step = 0; first < pipeline->order && going; first += across.tile, step++) {
        if (cycle_owner(across, first) != across.place) { /* the sender need not wait to read its own */
            MPI_Wait(&requests[step % PANEL_BUFFERS], MPI_STATUS_IGNORE);
        }
        going = *buffer_of(pipeline, first) != 0;
        const double left = pipeline->order - first;
        since_pause += left * left * across.tile / across.places;
        if (going && pipeline->context && since_pause > COST_BETWEEN_PAUSES) {
            since_pause = 0;
            going = !pause_for_stop(pipeline->context, "factoring", 1 - pow(left / pipeline->order, 3));
        }
        if (going && first + across.tile < pipeline->order) {
            apply_panel(pipeline, first, &requests[(step + 1) % PANEL_BUFFERS]);
        }
    }
    MPI_Waitall(PANEL_BUFFERS, requests, MPI_STATUSES_IGNORE);
    return going;
}
