#include "linalg/precise/cyclic.h"

#include "base/rates.h"
#include "linalg/grid/substitution.h"

#include <math.h>
#include <string.h>

/* The ranks of a grid column share a panel's work, so there are more rows than columns. */
static int rows_of_grid(int ranks) {
    return ranks / grid_rows_for(ranks);
}

CyclicGrid cyclic_grid_open(Context *context) {
    const int rows = rows_of_grid(context->size);
    CyclicGrid grid = {context, .down = comm_split(context, context->rank / rows)};
    grid.across = comm_split(context, context->rank % rows);
    grid.places = grid_place(context->size, rows, context->rank);
    grid.places.comm = context->comm;
    return grid;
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

static void subtract_product(const void *data, Form form, Rectangle part, const void *x, void *y) {
    static const Scalar zero;
    const Arithmetic *a = data;
    Scalar term;
    for (int64_t j = 0; j < part.columns && part.rows > 0; j++) {
        const Word *column = number_at(a, part.at, j * part.stride);
        if (form == PLAIN) {
            a->add(a, 1, -1, number_at(a, x, j), zero.at, term.at);
            a->add_multiple(a, part.rows, term.at, column, y);
        } else {
            numbers_zero(a, 1, term.at);
            a->add_dot(a, part.rows, column, x, term.at);
            a->add(a, 1, -1, term.at, number_at(a, y, j), number_at(a, y, j));
        }
    }
}

static void solve_triangle(const void *data, Form form, Rectangle l, void *x) {
    const Arithmetic *a = data;
    for (int step = 0; step < l.rows; step++) {
        const int64_t j = form == PLAIN ? step : l.rows - 1 - step;
        const Word *inverse = number_at(a, l.at, j + j * l.stride);
        const Rectangle below = {inverse + a->words, l.rows - 1 - (int)j, 1, l.stride};
        Word *own = number_at(a, x, j);
        if (form == ADJOINT) {
            subtract_product(a, ADJOINT, below, own + a->words, own);
        }
        a->multiply(a, 1, inverse, own, own);
        if (form == PLAIN) {
            subtract_product(a, PLAIN, below, own, own + a->words);
        }
    }
}

/* Such a solve waits for memory more than for arithmetic where the numbers are doubles. */
static NumberKernels kernels_of(const Arithmetic *a, Summation summation) {
    return (NumberKernels){a->words * (int64_t)sizeof(Word),
                           fmax(COST_DENSE_SOLVE_ENTRY, a->streamed_cost),
                           summation.number,
                           summation.sum,
                           a,
                           subtract_product,
                           solve_triangle};
}

static int64_t work_to_solve(const Arithmetic *a, const Layout *layout, int order) {
    return substitution_work_length((Substitution){layout, order, .kernels = kernels_of(a, (Summation){0})});
}

Cyclic cyclic_make(Pool *pool, CyclicGrid *grid, const Arithmetic *a, int order) {
    const int tile = tile_for(order, grid->down.size);
    const Layout layout = layout_make(&grid->places, order, order, tile);
    const int rows = layout.rows;
    const int columns = layout.columns;
    return (Cyclic){a,
                    grid,
                    order,
                    layout,
                    view_of(a, numbers_make(pool, a, (int64_t)rows * columns), rows, FULL),
                    .tile = numbers_make(pool, a, (int64_t)tile * tile),
                    .of_rows = numbers_make(pool, a, (int64_t)rows * tile),
                    .shares = numbers_make(pool, a, (int64_t)(rows + grid->across.size) * tile),
                    .of_columns = numbers_make(pool, a, (int64_t)columns * tile),
                    .sent = numbers_make(pool, a, (int64_t)columns * tile),
                    .to_solve = NEW(pool, double, work_to_solve(a, &layout, order)),
                    .tops = NEW(pool, int, columns),
                    .cuts = NEW(pool, int, 3 * (int64_t)grid->down.size)};
}

double cyclic_numbers(const Arithmetic *a, int order, int ranks) {
    const Grid first = grid_place(ranks, rows_of_grid(ranks), 0);
    const int tile = tile_for(order, first.rows);
    const Layout layout = layout_make(&first, order, order, tile);
    const double rows = layout.rows;
    const double columns = layout.columns;
    return rows * columns + tile * (2 * rows + 2 * columns + tile) +
           (double)work_to_solve(a, &layout, order) / a->words;
}

double cyclic_cost(const Arithmetic *a, double order) {
    return product_cost(a, order, order / 2, order / 3);
}

/* Each number is 0 on all ranks but one. */
static void merge(const Cyclic *m, int64_t count, Word *x) {
    comm_reduce_as(m->grid->all, x, count * m->a->words, MPI_UINT64_T, MPI_BOR);
}

/* Returns NULL if another rank has it. */
static Word *diagonal_entry(const Cyclic *m, int index) {
    const bool is_here = cycle_owner(m->layout.down, index) == m->layout.down.place &&
                         cycle_owner(m->layout.across, index) == m->layout.across.place;
    return is_here ? view_from(m->entries, cycle_local(m->layout.down, index),
                               cycle_local(m->layout.across, index))
                         .at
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
    const int width = MIN(m->layout.down.tile, m->order - first);
    const int row_owner = cycle_owner(m->layout.down, first);
    const int column_owner = cycle_owner(m->layout.across, first);
    const int below = cycle_count(m->layout.down, first + width);
    return (Panel){first,
                   width,
                   row_owner,
                   column_owner,
                   row_owner == m->layout.down.place,
                   column_owner == m->layout.across.place,
                   cycle_count(m->layout.down, first),
                   cycle_count(m->layout.across, first),
                   below,
                   m->layout.rows - below};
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
        view_copy(a, p.width, p.width, tile, own);
        for (int j = 0; j < p.width; j++) {
            a->invert(a, 1, view_from(own, j, j).at, view_from(own, j, j).at);
        }
    }
    broadcast(m->grid->all, a, (int64_t)p.width * p.width, m->tile,
              p.row_owner + p.column_owner * m->layout.down.places);
    return tile;
}

/* The ranks of a grid row each take some of the panel's rows there. */
typedef struct {
    View view;
    int first;
    int count;
} Share;

static Share share_of(const Cyclic *m, Panel p, int place) {
    const int most = (p.height + m->layout.across.places - 1) / m->layout.across.places;
    const int first = MIN(p.height, place * most);
    return (Share){view_of(m->a, number_at(m->a, m->shares, (int64_t)place * most * p.width), most, FULL),
                   first, MIN(most, p.height - first)};
}

/* Leaves the panel's rows in `of_rows` too. */
static void factor_panel(Cyclic *m, Panel p, PivotFloors floors) {
    const Arithmetic *a = m->a;
    const View below = view_from(m->entries, p.below, p.column);
    const View rows = view_of(a, m->of_rows, p.height, FULL);
    const Share own = share_of(m, p, m->layout.across.place);
    const WordRows columns = {m->shares, (int)own.view.across, own.view.across};
    int *first = m->cuts;
    int *counts = first + m->layout.across.places;
    for (int place = 0; place < m->layout.across.places; place++) {
        const Share share = share_of(m, p, place);
        view_copy(a, share.count, p.has_columns ? p.width : 0, view_from(below, share.first, 0), share.view);
        first[place] = place * p.width;
        counts[place] = p.width;
    }
    comm_deal_rows(&m->grid->across, columns, p.width, p.column_owner);
    dense_divide(a, own.count, p.width, factor_tile(m, p, floors), own.view);
    comm_share_rows(&m->grid->across, columns, first, counts);
    for (int place = 0; place < m->layout.across.places; place++) {
        const Share share = share_of(m, p, place);
        view_copy(a, share.count, p.width, share.view, view_from(rows, share.first, 0));
    }
    view_copy(a, p.height, p.has_columns ? p.width : 0, rows, below);
}

/* Gives this rank the panel's rows that match its own later columns, each with its numbers together. The
 * ranks of its grid column have them between them. */
static void transpose_panel(Cyclic *m, Panel p, int first_column) {
    const Arithmetic *a = m->a;
    const int tile = m->layout.down.tile;
    int *first = m->cuts;
    int *counts = first + m->layout.down.places;
    int *next = counts + m->layout.down.places;
    memset(counts, 0, (size_t)m->layout.down.places * sizeof *counts);
    for (int j = first_column; j < m->layout.columns; j += tile) {
        counts[cycle_owner(m->layout.down, cycle_global(m->layout.across, j))] +=
            MIN(tile, m->layout.columns - j);
    }
    for (int place = 0; place < m->layout.down.places; place++) {
        next[place] = first[place] = place == 0 ? 0 : first[place - 1] + counts[place - 1];
    }
    const View rows = view_of(a, m->of_rows, p.height, FULL);
    const View sent = view_of(a, m->sent, p.width, FULL);
    for (int j = first_column, at = first[m->layout.down.place]; j < m->layout.columns; j += tile) {
        const int global = cycle_global(m->layout.across, j);
        if (cycle_owner(m->layout.down, global) == m->layout.down.place) {
            view_copy(a, p.width, MIN(tile, m->layout.columns - j),
                      transposed(view_from(rows, cycle_local(m->layout.down, global) - p.below, 0)),
                      view_from(sent, 0, at));
            at += tile;
        }
    }
    comm_share_rows(&m->grid->down, (WordRows){m->sent, p.width * a->words, sent.across}, first, counts);
    for (int j = first_column; j < m->layout.columns; j += tile) {
        int *at = &next[cycle_owner(m->layout.down, cycle_global(m->layout.across, j))];
        numbers_copy(a, (int64_t)p.width * MIN(tile, m->layout.columns - j), view_from(sent, 0, *at).at,
                     number_at(a, m->of_columns, (int64_t)p.width * (j - first_column)));
        *at += tile;
    }
}

static Substitution substitution_of(const Cyclic *m, Summation summation) {
    return (Substitution){&m->layout, m->order, kernels_of(m->a, summation), m->entries.at, m->to_solve};
}

bool cyclic_cholesky(Cyclic *m, PivotFloors floors) {
    const Arithmetic *a = m->a;
    Context *all = m->grid->all;
    double since_pause = 0;
    for (int j = 0; j < m->layout.columns; j++) {
        m->tops[j] = cycle_count(m->layout.down, cycle_global(m->layout.across, j));
    }
    for (int first = 0; first < m->order; first += m->layout.down.tile) {
        const Panel p = panel_at(m, first);
        const int later = cycle_count(m->layout.across, first + p.width);
        const double left = m->order - first;
        factor_panel(m, p, floors);
        transpose_panel(m, p, later);
        dense_add_product((Engine){.a = a},
                          (Product){p.height, m->layout.columns - later, p.width,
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
    SCOPED(summation_close) Summation summation = summation_open(a);
    substitution_prepare(substitution_of(m, summation));
    return true;
}

void cyclic_solve(const Cyclic *m, Word *x) {
    SCOPED(summation_close) Summation summation = summation_open(m->a);
    substitute(substitution_of(m, summation), PLAIN, x);
    substitute(substitution_of(m, summation), ADJOINT, x);
}
