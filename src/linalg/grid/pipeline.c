#include "linalg/grid/pipeline.h"

#include "base/comm/comm.h"
#include "base/rates.h"
#include "linalg/fortran.h"

#include <math.h>
#include <string.h>

enum {
    NARROWEST_SOLVE = 32,
    NARROWEST_TRIANGLE = 64,
    PANEL_BUFFERS = 3,
    HEADER_DOUBLES = 8, /* The header says whether the panel was positive definite. */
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

static int half_of(int width) {
    return (width / 2 + 15) / 16 * 16;
}

// NOLINTBEGIN(misc-no-recursion): halving turns most of each job into large products; the depth is
// logarithmic

/* The lower triangle of c -= a a' */
static void subtract_triangle(int order, int inner, View a, View c) {
    if (order <= NARROWEST_TRIANGLE) {
        subtract(order, order, inner, a, a, c);
        return;
    }
    const int half = half_of(order);
    subtract_triangle(half, inner, a, c);
    subtract(order - half, half, inner, shifted(a, half, 0), a, shifted(c, half, 0));
    subtract_triangle(order - half, inner, shifted(a, half, 0), shifted(c, half, half));
}

/* b = b l^-' */
static void divide_panel(int rows, int width, View l, View b) {
    const bool single = b.size == sizeof(float);
    if (width > NARROWEST_SOLVE) {
        const int half = half_of(width);
        divide_panel(rows, half, l, b);
        subtract(rows, width - half, half, b, shifted(l, half, 0), shifted(b, 0, half));
        divide_panel(rows, width - half, shifted(l, half, half), shifted(b, 0, half));
    } else if (rows > 0) {
        (single ? strsm_ : dtrsm_)("R", "L", "T", "N", &rows, &width, fortran_number(single, 1), l.at,
                                   &l.stride, b.at, &b.stride, 1, 1, 1, 1);
    }
}

/* One panel's update of the local array. */
typedef struct {
    const Layout *layout;
    View matrix;
    View panel;           /* indexed by the local rows */
    View mirrored;        /* the panel's rows for the local columns, indexed by those */
    MPI_Request *pending; /* the next panel, which only moves while MPI is called */
    double since_poll;
} Update;

static void poll_if_due(Update *update, double flops) {
    update->since_poll += flops;
    if (update->since_poll > COST_BETWEEN_POLLS) {
        int done = 0;
        MPI_Test(update->pending, &done, MPI_STATUS_IGNORE);
        update->since_poll = 0;
    }
}

/* Local columns first..end-1, from the diagonal down to the local row `bottom`. */
static void update_columns(Update *update, int first, int end, int bottom) {
    const Cycle down = update->layout->down;
    const Cycle across = update->layout->across;
    const int tile = across.tile;
    const int below = cycle_count(down, cycle_global(across, end - 1) + 1);
    subtract(bottom - below, end - first, tile, shifted(update->panel, below, 0),
             shifted(update->mirrored, first, 0), shifted(update->matrix, below, first));
    poll_if_due(update, 2.0 * (bottom - below) * (end - first) * tile);
    if (end - first > tile) {
        const int middle = first + (end - first + tile - 1) / tile / 2 * tile;
        update_columns(update, first, middle, below);
        update_columns(update, middle, end, below);
    } else if (cycle_owner(down, cycle_global(across, first)) == down.place) {
        const int top = below - (end - first);
        subtract_triangle(end - first, tile, shifted(update->panel, top, 0),
                          shifted(update->matrix, top, first));
    }
}

// NOLINTEND(misc-no-recursion)

/* Where the parts of the workspace start, after the buffers for panels. */
typedef struct {
    int64_t buffer; /* the length of one */
    int64_t diagonal;
    int64_t mirrored;
    int64_t gathered;
    int64_t counts;
    int64_t end;
} Offsets;

static Offsets offsets_of(const Layout *layout, int order) {
    const int64_t tile = MIN(layout->across.tile, order);
    Offsets at = {.buffer = HEADER_DOUBLES + (layout->rows + 32) * tile};
    at.diagonal = PANEL_BUFFERS * at.buffer;
    at.mirrored = at.diagonal + HEADER_DOUBLES + tile * tile;
    at.gathered = at.mirrored + layout->columns * tile;
    at.counts = at.gathered + layout->columns * tile;
    at.end = at.counts + layout->down.places;
    return at;
}

int64_t pipeline_work_length(const Layout *layout, int order) {
    return offsets_of(layout, order).end;
}

static View matrix_of(const Pipeline *pipeline) {
    return (View){pipeline->entries, pipeline->layout->stride,
                  pipeline->single ? sizeof(float) : sizeof(double)};
}

static double *buffer_of(const Pipeline *pipeline, int first) {
    const Layout *layout = pipeline->layout;
    return pipeline->work +
           first / layout->across.tile % PANEL_BUFFERS * offsets_of(layout, pipeline->order).buffer;
}

/* The first local row below the tile on the diagonal at this column. */
static int row_below(const Pipeline *pipeline, int first) {
    const Cycle down = pipeline->layout->down;
    return cycle_count(down, first + MIN(down.tile, pipeline->order - first));
}

/* The panel that starts at a column, from that row down. An odd number of cache lines to a column keeps its
 * columns from colliding in the cache. */
static View panel_of(const Pipeline *pipeline, int first) {
    const int rows = pipeline->layout->rows - row_below(pipeline, first);
    return (View){(char *)(buffer_of(pipeline, first) + HEADER_DOUBLES), ((rows + 15) / 16 | 1) * 16,
                  matrix_of(pipeline).size};
}

/* Among the ranks that have the panel. */
static bool factor_panel(const Pipeline *pipeline, int first, int width) {
    const Layout *layout = pipeline->layout;
    const int holder = cycle_owner(layout->down, first);
    const int below = row_below(pipeline, first);
    const View column = shifted(matrix_of(pipeline), 0, cycle_local(layout->across, first));
    double *is_definite = pipeline->work + offsets_of(layout, pipeline->order).diagonal;
    const View diagonal = {(char *)(is_definite + HEADER_DOUBLES), width, column.size};
    if (holder == layout->down.place) {
        int info = 0;
        const View home = shifted(column, below - width, 0);
        (pipeline->single ? spotrf_ : dpotrf_)("L", &width, home.at, &home.stride, &info, 1);
        *is_definite = info == 0;
        copy(width, width, home, diagonal);
    }
    const size_t bytes = (size_t)(shifted(diagonal, 0, width).at - (char *)is_definite);
    MPI_Bcast(is_definite, (int)bytes, MPI_BYTE, holder, layout->grid->down);
    if (*is_definite != 0) {
        divide_panel(layout->rows - below, width, diagonal, shifted(column, below, 0));
        copy(layout->rows - below, width, shifted(column, below, 0), panel_of(pipeline, first));
    }
    return *is_definite != 0;
}

/* A panel goes round its grid row, as in HPL, so that each rank sends it once and the next owner has it
 * first. The tree of MPI_Ibcast has some ranks send every panel several times. */
static void pass_panel(const Pipeline *pipeline, int first, bool sends, MPI_Request *request) {
    const Layout *layout = pipeline->layout;
    const Cycle across = layout->across;
    const int peer = (across.place + (sends ? 1 : across.places - 1)) % across.places;
    if (sends && peer == cycle_owner(across, first)) {
        return;
    }
    /* A column has a whole number of 64-byte units, and counting those keeps the count within an int. */
    MPI_Datatype unit = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(HEADER_DOUBLES, MPI_DOUBLE, &unit);
    MPI_Type_commit(&unit);
    const View panel = panel_of(pipeline, first);
    const size_t width = (size_t)MIN(across.tile, pipeline->order - first);
    const int units = (int)(1 + (size_t)panel.stride * panel.size / 64 * width);
    if (sends) {
        MPI_Isend(buffer_of(pipeline, first), units, unit, peer, 0, layout->grid->across, request);
    } else {
        MPI_Irecv(buffer_of(pipeline, first), units, unit, peer, 0, layout->grid->across, request);
    }
    MPI_Type_free(&unit);
}

static void start_panel(const Pipeline *pipeline, int first, MPI_Request *request) {
    const Cycle across = pipeline->layout->across;
    const bool is_owner = cycle_owner(across, first) == across.place;
    MPI_Wait(request, MPI_STATUS_IGNORE); /* The buffer's last use must be over. */
    if (is_owner) {
        *buffer_of(pipeline, first) =
            factor_panel(pipeline, first, MIN(across.tile, pipeline->order - first));
    }
    pass_panel(pipeline, first, is_owner, request);
}

/* Moves the panel's tiles for the local columns from `first` on: this rank's own into the list of all, which
 * is by grid row, or that list into their places. `counts` gets the numbers of each grid row. */
static void move_mirrored(const Update *update, int first, bool from_list, char *list, int *counts) {
    const Layout *layout = update->layout;
    const int tile = layout->across.tile;
    for (int holder = 0; holder < layout->down.places; holder++) {
        counts[holder] = 0;
        for (int j = first; j < layout->columns; j += tile) {
            const int column = cycle_global(layout->across, j);
            const View listed = {list, MIN(tile, layout->columns - j), update->matrix.size};
            if (cycle_owner(layout->down, column) != holder) {
                continue;
            }
            if (from_list) {
                copy(listed.stride, tile, listed, shifted(update->mirrored, j, 0));
            } else if (holder == layout->down.place) {
                copy(listed.stride, tile, shifted(update->panel, cycle_local(layout->down, column), 0),
                     listed);
            }
            counts[holder] += listed.stride * tile;
            list = shifted(listed, 0, tile).at;
        }
    }
}

static void gather_mirrored(const Pipeline *pipeline, const Update *update, int first) {
    const Layout *layout = pipeline->layout;
    const Offsets at = offsets_of(layout, pipeline->order);
    char *list = (char *)(pipeline->work + at.gathered);
    int *counts = (int *)(pipeline->work + at.counts);
    int *starts = counts + layout->down.places;
    move_mirrored(update, first, false, list, counts);
    for (int holder = 0; holder < layout->down.places; holder++) {
        starts[holder] = holder == 0 ? 0 : starts[holder - 1] + counts[holder - 1];
    }
    if (layout->down.places > 1) {
        MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_BYTE, list, counts, starts,
                       pipeline->single ? MPI_FLOAT : MPI_DOUBLE, layout->grid->down);
    }
    move_mirrored(update, first, true, list, counts);
}

static void apply_panel(const Pipeline *pipeline, int first, MPI_Request *next_request) {
    const Layout *layout = pipeline->layout;
    const int tile = layout->across.tile;
    const int next = first + tile;
    const View panel = panel_of(pipeline, first);
    Update update = {
        layout,
        matrix_of(pipeline),
        shifted(panel, -row_below(pipeline, first), 0),
        {(char *)(pipeline->work + offsets_of(layout, pipeline->order).mirrored), MAX(1, layout->columns),
         panel.size},
        next_request,
        0,
    };
    int column = cycle_count(layout->across, next);
    if (column < layout->columns) {
        gather_mirrored(pipeline, &update, column);
    }
    if (cycle_owner(layout->across, next) == layout->across.place) {
        const int end = MIN(column + tile, layout->columns);
        update_columns(&update, column, end, layout->rows);
        column = end;
    }
    start_panel(pipeline, next, next_request);
    if (column < layout->columns) {
        update_columns(&update, column, layout->columns, layout->rows);
    }
}

bool pipeline_cholesky(const Pipeline *pipeline) {
    const Cycle across = pipeline->layout->across;
    MPI_Request requests[PANEL_BUFFERS] = {MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL};
    bool going = true;
    double since_pause = 0;
    start_panel(pipeline, 0, &requests[0]);
    for (int first = 0, step = 0; first < pipeline->order && going; first += across.tile, step++) {
        if (cycle_owner(across, first) != across.place) { /* the sender need not wait to read its own */
            MPI_Wait(&requests[step % PANEL_BUFFERS], MPI_STATUS_IGNORE);
            pass_panel(pipeline, first, true, &requests[step % PANEL_BUFFERS]);
        }
        going = *buffer_of(pipeline, first) != 0;
        const double left = pipeline->order - first;
        since_pause += left * left * across.tile / layout_members(pipeline->layout);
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
