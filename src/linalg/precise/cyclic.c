#include "linalg/precise/cyclic.h"

#include "base/rates.h"

#include <math.h>
#include <string.h>

/* The ranks of a grid column share a panel's work, so there are more rows than columns. */
static int rows_of_grid(int ranks) {
    return ranks / grid_rows_for(ranks);
}

CyclicGrid cyclic_grid_open(Context *context) {
    const int rows = rows_of_grid(context->size);
    const CyclicGrid grid = {context, .down = comm_split(context, context->rank / rows)};
    return (CyclicGrid){context, grid.down, comm_split(context, context->rank % rows)};
}

void cyclic_grid_close(CyclicGrid *grid) {
    if (grid->all) {
        comm_dissolve(&grid->down);
        comm_dissolve(&grid->across);
    }
    grid->all = NULL;
}

/* Large tiles make quick products and few messages, and several for each grid row keep the ranks even. */
static int tile_for(int order, int grid_rows) {
    const int least = MIN(4, 1 + order / 256);
    return 16 * MAX(least, MIN(8, order / (16 * 5 * grid_rows)));
}

Cyclic cyclic_make(Pool *pool, CyclicGrid *grid, const Arithmetic *a, int order) {
    const int tile = tile_for(order, grid->down.size);
    const Cycle down = {tile, grid->down.size, grid->down.rank};
    const Cycle across = {tile, grid->across.size, grid->across.rank};
    const int rows = cycle_count(down, order);
    const int columns = cycle_count(across, order);
    return (Cyclic){a,
                    grid,
                    order,
                    down,
                    across,
                    rows,
                    columns,
                    view_of(a, numbers_make(pool, a, (int64_t)rows * columns), rows, FULL),
                    .inverse_pivots = numbers_make(pool, a, columns),
                    .tile = numbers_make(pool, a, (int64_t)tile * tile),
                    .of_rows = numbers_make(pool, a, (int64_t)rows * tile),
                    .shares = numbers_make(pool, a, (int64_t)(rows + grid->across.size) * tile),
                    .of_columns = numbers_make(pool, a, (int64_t)columns * tile),
                    .sent = numbers_make(pool, a, (int64_t)columns * tile),
                    .tops = NEW(pool, int, columns),
                    .cuts = NEW(pool, int, 3 * (int64_t)grid->down.size)};
}

double cyclic_numbers(int order, int ranks) {
    const int grid_rows = rows_of_grid(ranks);
    const int tile = tile_for(order, grid_rows);
    const double rows = cycle_count((Cycle){tile, grid_rows, 0}, order);
    const double columns = cycle_count((Cycle){tile, ranks / grid_rows, 0}, order);
    return rows * columns + tile * (2 * rows + 2 * columns + tile);
}

/* Each number is 0 on all ranks but one. */
static void merge(const Cyclic *m, int64_t count, Word *x) {
    comm_reduce_as(m->grid->all, x, count * m->a->words, MPI_UINT64_T, MPI_BOR);
}

/* Returns NULL if another rank has it. */
static Word *diagonal_entry(const Cyclic *m, int index) {
    const bool is_here =
        cycle_owner(m->down, index) == m->down.place && cycle_owner(m->across, index) == m->across.place;
    return is_here ? view_from(m->entries, cycle_local(m->down, index), cycle_local(m->across, index)).at
                   : NULL;
}

void cyclic_diagonal(const Cyclic *m, Word *diagonal) {
    numbers_zero(m->a, m->order, diagonal);
    for (int i = 0; i < m->order; i++) {
        const Word *entry = diagonal_entry(m, i);
        if (entry) {
            numbers_copy(m->a, 1, entry, number_at(m->a, diagonal, i));
        }
    }
    merge(m, m->order, diagonal);
}

void cyclic_add_to_diagonal(Cyclic *m, const Word *values) {
    for (int i = 0; i < m->order; i++) {
        Word *entry = diagonal_entry(m, i);
        if (entry) {
            m->a->add(m->a, 1, 1, number_at(m->a, values, i), entry, entry);
        }
    }
}

/* The columns of one tile on the diagonal, as this rank sees them. */
typedef struct {
    int first;
    int width;
    int row_owner;
    int column_owner;
    bool has_rows;
    bool has_columns;
    int row;    /* The tile starts at this local row, if that is here. */
    int column; /* It starts at this local column. */
    int below;  /* The local rows below the tile start here. */
    int height; /* There are so many of those. */
} Panel;

static Panel panel_at(const Cyclic *m, int first) {
    const int width = MIN(m->down.tile, m->order - first);
    const int row_owner = cycle_owner(m->down, first);
    const int column_owner = cycle_owner(m->across, first);
    const int below = cycle_count(m->down, first + width);
    return (Panel){first,
                   width,
                   row_owner,
                   column_owner,
                   row_owner == m->down.place,
                   column_owner == m->across.place,
                   cycle_count(m->down, first),
                   cycle_count(m->across, first),
                   below,
                   m->rows - below};
}

static void broadcast(Context *ranks, const Arithmetic *a, int64_t count, Word *x, int root) {
    comm_broadcast(ranks, x, (size_t)(count * a->words) * sizeof(Word), root);
}

/* Every rank gets the factor in its workspace. */
static View factor_tile(Cyclic *m, Panel p, PivotFloors floors) {
    const Arithmetic *a = m->a;
    const View tile = view_of(a, m->tile, p.width, FULL);
    if (p.has_rows && p.has_columns) {
        const View own = view_from(m->entries, p.row, p.column);
        const PivotFloors of_tile = {number_at(a, floors.least, p.first), floors.was_raised + p.first};
        view_copy(a, p.width, p.width, own, tile);
        if (!dense_cholesky((Engine){.a = a}, p.width, tile, of_tile)) {
            a->from_doubles(a, 1, &(Word){NAN}, tile.at);
        }
        Word *inverses = number_at(a, m->inverse_pivots, p.column);
        a->copy_strided(a, p.width, tile.at, tile.down + tile.across, inverses);
        a->invert(a, p.width, inverses, inverses);
        view_copy(a, p.width, p.width, tile, own);
    }
    broadcast(m->grid->all, a, (int64_t)p.width * p.width, m->tile,
              p.row_owner + p.column_owner * m->down.places);
    return tile;
}

/* The ranks of a grid row each take some of the panel's rows there. */
typedef struct {
    View view;
    int first;
    int count;
} Share;

static Share share_of(const Cyclic *m, Panel p, int place) {
    const int most = (p.height + m->across.places - 1) / m->across.places;
    const int first = MIN(p.height, place * most);
    return (Share){view_of(m->a, number_at(m->a, m->shares, (int64_t)place * most * p.width), most, FULL),
                   first, MIN(most, p.height - first)};
}

/* Leaves the panel's rows in `of_rows` too. */
static void factor_panel(Cyclic *m, Panel p, PivotFloors floors) {
    const Arithmetic *a = m->a;
    const View below = view_from(m->entries, p.below, p.column);
    const View rows = view_of(a, m->of_rows, p.height, FULL);
    const Share own = share_of(m, p, m->across.place);
    const WordRows columns = {m->shares, (int)own.view.across, own.view.across};
    int *first = m->cuts;
    int *counts = first + m->across.places;
    for (int place = 0; place < m->across.places; place++) {
        const Share share = share_of(m, p, place);
        view_copy(a, share.count, p.has_columns ? p.width : 0, view_from(below, share.first, 0), share.view);
        first[place] = place * p.width;
        counts[place] = p.width;
    }
    comm_deal_rows(&m->grid->across, columns, p.width, p.column_owner);
    dense_divide(a, own.count, p.width, factor_tile(m, p, floors), own.view);
    comm_share_rows(&m->grid->across, columns, first, counts);
    for (int place = 0; place < m->across.places; place++) {
        const Share share = share_of(m, p, place);
        view_copy(a, share.count, p.width, share.view, view_from(rows, share.first, 0));
    }
    view_copy(a, p.height, p.has_columns ? p.width : 0, rows, below);
}

/* Gives this rank the panel's rows that match its own later columns, each with its numbers together. The
 * ranks of its grid column have them between them. */
static void transpose_panel(Cyclic *m, Panel p, int first_column) {
    const Arithmetic *a = m->a;
    const int tile = m->down.tile;
    int *first = m->cuts;
    int *counts = first + m->down.places;
    int *next = counts + m->down.places;
    memset(counts, 0, (size_t)m->down.places * sizeof *counts);
    for (int j = first_column; j < m->columns; j += tile) {
        counts[cycle_owner(m->down, cycle_global(m->across, j))] += MIN(tile, m->columns - j);
    }
    for (int place = 0; place < m->down.places; place++) {
        next[place] = first[place] = place == 0 ? 0 : first[place - 1] + counts[place - 1];
    }
    const View rows = view_of(a, m->of_rows, p.height, FULL);
    const View sent = view_of(a, m->sent, p.width, FULL);
    for (int j = first_column, at = first[m->down.place]; j < m->columns; j += tile) {
        const int global = cycle_global(m->across, j);
        if (cycle_owner(m->down, global) == m->down.place) {
            view_copy(a, p.width, MIN(tile, m->columns - j),
                      transposed(view_from(rows, cycle_local(m->down, global) - p.below, 0)),
                      view_from(sent, 0, at));
            at += tile;
        }
    }
    comm_share_rows(&m->grid->down, (WordRows){m->sent, p.width * a->words, sent.across}, first, counts);
    for (int j = first_column; j < m->columns; j += tile) {
        int *at = &next[cycle_owner(m->down, cycle_global(m->across, j))];
        numbers_copy(a, (int64_t)p.width * MIN(tile, m->columns - j), view_from(sent, 0, *at).at,
                     number_at(a, m->of_columns, (int64_t)p.width * (j - first_column)));
        *at += tile;
    }
}

bool cyclic_cholesky(Cyclic *m, PivotFloors floors) {
    const Arithmetic *a = m->a;
    Context *all = m->grid->all;
    double since_pause = 0;
    for (int j = 0; j < m->columns; j++) {
        m->tops[j] = cycle_count(m->down, cycle_global(m->across, j));
    }
    for (int first = 0; first < m->order; first += m->down.tile) {
        const Panel p = panel_at(m, first);
        const int later = cycle_count(m->across, first + p.width);
        const double left = m->order - first;
        factor_panel(m, p, floors);
        transpose_panel(m, p, later);
        dense_add_product((Engine){.a = a},
                          (Product){p.height, m->columns - later, p.width,
                                    view_of(a, m->of_rows, p.height, FULL),
                                    transposed(view_of(a, m->of_columns, p.width, FULL)),
                                    view_from(m->entries, p.below, later), -1, m->tops + later, p.below});
        since_pause += product_cost(a, left, left / 2, p.width) / all->size;
        if (since_pause > COST_BETWEEN_PAUSES) {
            since_pause = 0;
            if (pause_for_stop(all, "factoring", 1 - pow(left / m->order, 3))) {
                return false;
            }
        }
    }
    comm_reduce_as(all, floors.was_raised, m->order, MPI_C_BOOL, MPI_LOR);
    return true;
}

/* x = l^-1 x, or l^-' x, for the tile of the panel. */
static void solve_tile(const Cyclic *m, Panel p, bool is_forward, Word *x) {
    static const Scalar zero;
    const Arithmetic *a = m->a;
    Scalar other;
    for (int step = 0; step < p.width; step++) {
        const int j = is_forward ? step : p.width - 1 - step;
        const Word *below = view_from(m->entries, p.row + j + 1, p.column + j).at;
        Word *own = number_at(a, x, j);
        if (!is_forward) {
            numbers_zero(a, 1, other.at);
            a->add_dot(a, p.width - j - 1, below, own + a->words, other.at);
            a->add(a, 1, -1, other.at, own, own);
        }
        a->multiply(a, 1, number_at(a, m->inverse_pivots, p.column + j), own, own);
        if (is_forward) {
            a->add(a, 1, -1, own, zero.at, other.at);
            a->add_multiple(a, p.width - j - 1, other.at, below, own + a->words);
        }
    }
}

/* Sums the ranks' terms for a tile of each vector, and gives the tile's owner x less that sum, solved. The
 * result is left in the workspace of those ranks that need it next. */
static void settle_tile(const Cyclic *m, Panel p, bool is_forward, int count, Word *x) {
    const Arithmetic *a = m->a;
    Context *terms = is_forward ? &m->grid->across : &m->grid->down;
    Context *users = is_forward ? &m->grid->down : &m->grid->across;
    if (is_forward ? p.has_rows : p.has_columns) {
        numbers_sum(terms, a, (int64_t)count * p.width, m->tile);
    }
    for (int k = 0; k < count; k++) {
        Word *own = number_at(a, x, (int64_t)k * m->order + p.first);
        Word *tile = number_at(a, m->tile, (int64_t)k * p.width);
        if (p.has_rows && p.has_columns) {
            a->add(a, p.width, -1, tile, own, tile);
            solve_tile(m, p, is_forward, tile);
            numbers_copy(a, p.width, tile, own);
        } else {
            numbers_zero(a, p.width, own);
        }
    }
    if (is_forward ? p.has_columns : p.has_rows) {
        broadcast(users, a, (int64_t)count * p.width, m->tile, is_forward ? p.row_owner : p.column_owner);
    }
}

/* A sweep keeps a vector over the local rows, and one over the local columns. */
typedef struct {
    const Cyclic *m;
    int count;
    View of_rows;
    View of_columns;
} Sweep;

/* Adds a part of L times the solved columns to the sums of its rows. */
static void add_forward(Sweep s, Interval rows, Interval columns) {
    for (int j = columns.first; j < columns.end; j++) {
        for (int k = 0; k < s.count; k++) {
            s.m->a->add_multiple(s.m->a, rows.end - rows.first, view_from(s.of_columns, j, k).at,
                                 view_from(s.m->entries, rows.first, j).at,
                                 view_from(s.of_rows, rows.first, k).at);
        }
    }
}

/* Adds a part of L' times the solved rows to the sums of its columns. */
static void add_backward(Sweep s, Interval rows, Interval columns) {
    for (int j = columns.first; j < columns.end && rows.first < rows.end; j++) {
        for (int k = 0; k < s.count; k++) {
            s.m->a->add_dot(s.m->a, rows.end - rows.first, view_from(s.m->entries, rows.first, j).at,
                            view_from(s.of_rows, rows.first, k).at, view_from(s.of_columns, j, k).at);
        }
    }
}

/* In both sweeps the next tile waits only for the newest terms of its own. A rank adds the others after its
 * turn, while the chain goes on elsewhere. */
static void sweep_forward(Sweep s, Word *x) {
    const Cyclic *m = s.m;
    Interval newest = {0, 0};
    numbers_zero(m->a, (int64_t)s.count * m->rows, s.of_rows.at);
    for (int first = 0; first < m->order; first += m->down.tile) {
        const Panel p = panel_at(m, first);
        const View tile = view_of(m->a, m->tile, p.width, FULL);
        if (p.has_rows) {
            add_forward(s, (Interval){p.row, p.below}, newest);
            view_copy(m->a, p.width, s.count, view_from(s.of_rows, p.row, 0), tile);
        }
        settle_tile(m, p, true, s.count, x);
        if (p.has_columns) {
            view_copy(m->a, p.width, s.count, tile, view_from(s.of_columns, p.column, 0));
            newest.end += p.width;
        }
        if (p.has_rows) {
            add_forward(s, (Interval){p.below, m->rows}, newest);
            newest.first = newest.end;
        }
    }
}

static void sweep_backward(Sweep s, Word *x) {
    const Cyclic *m = s.m;
    const int size = m->down.tile;
    int added = m->rows;
    numbers_zero(m->a, (int64_t)s.count * m->columns, s.of_columns.at);
    for (int first = (m->order + size - 1) / size * size - size; first >= 0; first -= size) {
        const Panel p = panel_at(m, first);
        const View tile = view_of(m->a, m->tile, p.width, FULL);
        if (p.has_columns) {
            add_backward(s, (Interval){p.below, added}, (Interval){p.column, p.column + p.width});
            view_copy(m->a, p.width, s.count, view_from(s.of_columns, p.column, 0), tile);
        }
        settle_tile(m, p, false, s.count, x);
        if (p.has_rows) {
            view_copy(m->a, p.width, s.count, tile, view_from(s.of_rows, p.row, 0));
        }
        if (p.has_columns) {
            added = p.row;
            add_backward(s, (Interval){added, m->rows}, (Interval){MAX(0, p.column - size), p.column});
        }
    }
}

void cyclic_solve(const Cyclic *m, int count, Word *x) {
    const Sweep sweep = {m, count, view_of(m->a, m->of_rows, m->rows, FULL),
                         view_of(m->a, m->of_columns, m->columns, FULL)};
    sweep_forward(sweep, x);
    sweep_backward(sweep, x);
    merge(m, (int64_t)count * m->order, x);
}
