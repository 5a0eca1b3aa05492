/* How products and transposes on a grid cut a matrix into panels, and the workspace that those travel in.
 * Every function is local. */
#ifndef LINALG_GRID_PANEL_LAYOUT_H
#define LINALG_GRID_PANEL_LAYOUT_H

#include "linalg/grid/shape.h"

enum {
    WIDEST_PANEL = 512
};

typedef struct {
    double *of_columns;    /* This holds a panel of this member's rows. */
    double *of_rows;       /* This holds a panel of its columns. */
    MPI_Request *requests; /* two for each member */
    double **sent;         /* The message for each member starts here. */
    double **received;
    double *adjoints; /* two matrices */
} Workspace;

_Static_assert(sizeof(MPI_Request) <= sizeof(double), "requests are kept among doubles");

/* A panel has whole tiles. Orders are at most a million, so its length fits an int. */
static inline int panel_width(const Shape *shape) {
    const int tile = shape->layout.down.tile;
    return MIN(shape->order, MAX(1, WIDEST_PANEL / tile) * tile);
}

static inline int64_t panel_length(const Shape *shape, int across) {
    return (int64_t)across * panel_width(shape) * shape->parts;
}

static inline Workspace workspace_of(const Shape *shape) {
    const Layout *layout = &shape->layout;
    double *of_rows = shape->panels + panel_length(shape, layout->rows);
    double *requests = of_rows + panel_length(shape, layout->columns);
    const int64_t members = layout_members(layout);
    double **sent = (double **)(requests + 2 * members);
    return (Workspace){shape->panels, of_rows,        (MPI_Request *)requests,
                       sent,          sent + members, requests + 4 * members};
}

/* The tiles of one panel. Those that are a `period` apart have the same grid row and the same grid column,
 * and make a tile set. */
typedef struct {
    const Shape *shape;
    int extent; /* The panels run over so many indices. */
    int first;
    int end;
    int period;
} Panel;

static inline Panel panel_from(const Shape *shape, int extent, int first) {
    const Layout *layout = &shape->layout;
    int period = layout->across.places;
    while (period % layout->down.places != 0) {
        period += layout->across.places;
    }
    const int tile = layout->down.tile;
    return (Panel){shape, extent, first, MIN((extent + tile - 1) / tile, first + MAX(1, WIDEST_PANEL / tile)),
                   period};
}

static inline int width_in(Panel panel, int index) {
    const int tile = panel.shape->layout.down.tile;
    return MIN(tile, panel.extent - index * tile);
}

static inline int tile_sets_end(Panel panel) {
    return MIN(panel.end, panel.first + panel.period);
}

static inline int tile_set_width(Panel panel, int tile_set) {
    int width = 0;
    for (int index = tile_set; index < panel.end; index += panel.period) {
        width += width_in(panel, index);
    }
    return width;
}

#endif
