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
    return rows * columns + tile * (rows + 2 * columns + tile);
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
    numbers_sum(m->grid->all, m->a, m->order, diagonal);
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

/* This runs on the panel's grid column, and leaves its rows in `of_rows` too. */
static void factor_panel(Cyclic *m, Panel p, PivotFloors floors) {
    const Arithmetic *a = m->a;
    const View tile = view_of(a, m->tile, p.width, FULL);
    if (p.has_rows) {
        const View own = view_from(m->entries, p.row, p.column);
        const PivotFloors of_tile = {number_at(a, floors.least, p.first), floors.was_raised + p.first};
        if (!dense_cholesky((Engine){.a = a}, p.width, own, of_tile)) {
            a->from_doubles(a, 1, &(Word){NAN}, own.at);
        }
        Word *inverses = number_at(a, m->inverse_pivots, p.column);
        a->copy_strided(a, p.width, own.at, own.down + own.across, inverses);
        a->invert(a, p.width, inverses, inverses);
        view_copy(a, p.width, p.width, own, tile);
    }
    broadcast(&m->grid->down, a, (int64_t)p.width * p.width, m->tile, p.row_owner);
    const View rows = view_of(a, m->of_rows, p.height, FULL);
    const View below = view_from(m->entries, p.below, p.column);
    view_copy(a, p.height, p.width, below, rows);
    dense_divide(a, p.height, p.width, tile, rows);
    view_copy(a, p.height, p.width, rows, below);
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
        if (p.has_columns) {
            factor_panel(m, p, floors);
        }
        broadcast(&m->grid->across, a, (int64_t)p.height * p.width, m->of_rows, p.column_owner);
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

void cyclic_solve(const Cyclic *m, int count, Word *x) {
    const Arithmetic *a = m->a;
    const int tile = m->down.tile;
    const View own = view_of(a, m->of_rows, m->rows, FULL);
    numbers_zero(a, (int64_t)count * m->rows, own.at);
    for (int first = 0; first < m->order; first += tile) {
        const Panel p = panel_at(m, first);
        const View solved = view_of(a, m->tile, p.width, FULL);
        view_copy(a, p.width, p.has_rows ? count : 0, view_from(own, p.row, 0), solved);
        settle_tile(m, p, true, count, x);
        for (int j = 0; p.has_columns && j < p.width; j++) {
            for (int k = 0; k < count; k++) {
                a->add_multiple(a, p.height, view_from(solved, j, k).at,
                                view_from(m->entries, p.below, p.column + j).at,
                                view_from(own, p.below, k).at);
            }
        }
    }
    for (int first = (m->order + tile - 1) / tile * tile - tile; first >= 0; first -= tile) {
        const Panel p = panel_at(m, first);
        const View solved = view_of(a, m->tile, p.width, FULL);
        numbers_zero(a, (int64_t)count * p.width, solved.at);
        for (int j = 0; p.has_columns && j < p.width; j++) {
            for (int k = 0; k < count; k++) {
                a->add_dot(a, p.height, view_from(m->entries, p.below, p.column + j).at,
                           view_from(own, p.below, k).at, view_from(solved, j, k).at);
            }
        }
        settle_tile(m, p, false, count, x);
        view_copy(a, p.width, p.has_rows ? count : 0, solved, view_from(own, p.row, 0));
    }
    numbers_sum(m->grid->all, a, (int64_t)count * m->order, x);
}
