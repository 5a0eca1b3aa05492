#include "presolve/linear/pivots.h"

#include "base/array.h"
#include "base/hash.h"
#include "model/row_map.h"

#include <math.h>

/* A pivot is at least this share of its column, once each row has a largest entry of 1. */
static const double LEAST_SHARE = 0.01;

/* A loose bound must not shift its variable, which would drown the other rows' constants. */
static const double MOST_SHIFT = 1e3;

enum {
    MOST_PASSES = 8,
    HASH_BITS = 44,
    MOST_MERIT = 255,
};

typedef struct {
    double entries;
    /* These count nonnegative variables with a negative, and with a positive, coefficient. */
    double signs[2];
} Counts;

typedef struct {
    double entries;
    double largest; /* Each entry is measured against the largest of its row. */
    double room;    /* The variable may be shifted by so much. */
    const Entry *pivot;
    double priority;
    bool has_lost; /* It lost in this pass. */
    bool is_closed;
} Column;

typedef struct {
    const Entry *entry;
    Column *column;
} Scatter;

/* The arrays over rows are whole. */
typedef struct {
    Context *context;
    const Problem *problem;
    const double *b;
    int64_t rows;
    Counts *counts;
    double *largest;
    double *claims; /* the highest priority of the columns that want each row */
    double *marks;  /* what a pass has found of it */
    bool *is_barred;
    Scatter *links; /* the entries of the columns that are still open */
    int64_t link_count;
} Search;

static bool is_scalar(const Search *search, const Entry *entry) {
    return entry->matrix != OBJECTIVE && traits_of(search->problem->blocks[entry->block].kind)->is_separable;
}

static void measure_rows(const Search *search) {
    const Entries *entries = &search->problem->entries;
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        Counts *counts = &search->counts[entry->matrix];
        counts->entries++;
        counts->signs[entry->value > 0] += search->problem->blocks[entry->block].kind == CONE_NONNEGATIVE;
        search->largest[entry->matrix] = MAX(search->largest[entry->matrix], fabs(entry->value));
    }
    comm_reduce(search->context, &search->counts->entries,
                search->rows * (int64_t)(sizeof(Counts) / sizeof(double)), MPI_SUM);
    comm_reduce(search->context, search->largest, search->rows, MPI_MAX);
}

static Status link_columns(Pool *pool, Search *search) {
    const Entries *entries = &search->problem->entries;
    const BlockRange range = entries_block_range(entries);
    const Problem own = problem_of_blocks(search->problem, range);
    RowMap places;
    TRY(row_map_make(pool, &own, &places));
    Column *columns = NEW(pool, Column, places.start[range.count]);
    search->links = NEW(pool, Scatter, entries->count);
    TRY(agree(pool->context));
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        if (is_scalar(search, entry)) {
            Column *column = &columns[row_map_index(places, entry->block - range.first, entry->row)];
            const double largest = search->largest[entry->matrix];
            const double room = (largest + fabs(search->b[entry->matrix])) / fabs(entry->value);
            column->room = column->entries++ == 0 ? room : MIN(column->room, room);
            column->largest = MAX(column->largest, fabs(entry->value) / largest);
            search->links[search->link_count++] = (Scatter){entry, column};
        }
    }
    return OK;
}

static bool is_eligible(const Search *search, Scatter scatter) {
    const Entry *entry = scatter.entry;
    const Counts row = search->counts[entry->matrix];
    const double others[] = {row.entries - 1, scatter.column->entries - 1};
    const double shift = search->b[entry->matrix] / entry->value;
    const bool is_free = search->problem->blocks[entry->block].kind == CONE_FREE ||
                         (shift >= 0 && row.signs[entry->value < 0] == others[0]);
    const bool is_stable = others[0] <= 1 || fabs(entry->value) >= LEAST_SHARE * scatter.column->largest *
                                                                       search->largest[entry->matrix];
    return is_free && is_stable && !search->is_barred[entry->matrix] &&
           others[0] * others[1] <= others[0] + others[1] + 1 &&
           (others[0] == 0 || fabs(shift) <= MOST_SHIFT * scatter.column->room);
}

/* The shortest row, then the smallest shift. */
static bool is_better(const Search *search, const Entry *entry, const Entry *other) {
    const double longer = search->counts[other->matrix].entries - search->counts[entry->matrix].entries;
    return longer != 0 ? longer > 0
                       : fabs(search->b[entry->matrix] / entry->value) <
                             fabs(search->b[other->matrix] / other->value);
}

/* Markowitz's count goes first. Ties are broken as if at random, so that a chain shrinks by a share of its
 * length. */
static double priority_of(const Search *search, Scatter scatter) {
    const double products =
        (search->counts[scatter.entry->matrix].entries - 1) * (scatter.column->entries - 1);
    const uint64_t hash = hash_integer(hash_integer(0, scatter.entry->block), scatter.entry->row);
    return ldexp(1 + MOST_MERIT - fmin(products, MOST_MERIT), HASH_BITS) + (double)(hash >> (64 - HASH_BITS));
}

#define EACH_LINK(scatter, search)                                                                           \
    const Scatter *scatter = (search)->links;                                                                \
    (scatter) < (search)->links + (search)->link_count;                                                      \
    (scatter)++

/* Closes the columns that have no row to claim. False if all are closed. */
static bool claim_rows(Search *search) {
    for (EACH_LINK(scatter, search)) {
        scatter->column->pivot = NULL;
    }
    for (EACH_LINK(scatter, search)) {
        Column *column = scatter->column;
        if (!column->is_closed && is_eligible(search, *scatter) &&
            (!column->pivot || is_better(search, scatter->entry, column->pivot))) {
            column->pivot = scatter->entry;
        }
    }
    array_zero(search->rows, search->claims);
    int64_t kept = 0;
    for (EACH_LINK(scatter, search)) {
        if (scatter->entry == scatter->column->pivot) {
            scatter->column->has_lost = false;
            scatter->column->priority = priority_of(search, *scatter);
            search->claims[scatter->entry->matrix] =
                MAX(search->claims[scatter->entry->matrix], scatter->column->priority);
        }
        search->links[kept] = *scatter;
        kept += scatter->column->pivot != NULL;
    }
    search->link_count = kept;
    if (comm_all(search->context, kept == 0)) {
        return false;
    }
    comm_reduce(search->context, search->claims, search->rows, MPI_MAX);
    return true;
}

/* Of two that conflict, since one's column meets the other's row, the lower loses. */
static void settle_conflicts(const Search *search) {
    array_zero(search->rows, search->marks);
    for (EACH_LINK(scatter, search)) {
        const double claim = search->claims[scatter->entry->matrix];
        scatter->column->has_lost |= claim > scatter->column->priority;
        search->marks[scatter->entry->matrix] += claim < scatter->column->priority;
    }
    comm_reduce(search->context, search->marks, search->rows, MPI_SUM);
    for (EACH_LINK(scatter, search)) {
        scatter->column->has_lost |=
            scatter->entry == scatter->column->pivot && search->marks[scatter->entry->matrix] > 0;
    }
}

/* The rows of a winner's column are barred, and the columns of its row closed. */
static Status take_winners(const Search *search, Entries *pivots) {
    enum {
        MET = 1,
        TAKEN = 2
    };
    array_zero(search->rows, search->marks);
    for (EACH_LINK(scatter, search)) {
        const bool is_pivot = scatter->entry == scatter->column->pivot;
        if (!scatter->column->has_lost) {
            search->marks[scatter->entry->matrix] = is_pivot ? TAKEN : MET;
        }
        if (!scatter->column->has_lost && is_pivot) {
            entries_append(search->context, pivots, *scatter->entry);
        }
    }
    comm_reduce(search->context, search->marks, search->rows, MPI_MAX);
    for (int64_t i = 0; i < search->rows; i++) {
        search->is_barred[i] |= search->marks[i] > 0;
    }
    for (EACH_LINK(scatter, search)) {
        scatter->column->is_closed |= search->marks[scatter->entry->matrix] == TAKEN;
    }
    return agree(search->context);
}

Status choose_pivots(Context *context, const Problem *problem, const double *b, Entries *pivots) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t rows = problem->constraint_count + 1;
    Search search = {context,
                     problem,
                     b,
                     rows,
                     NEW(&pool, Counts, rows),
                     NEW(&pool, double, rows),
                     NEW(&pool, double, rows),
                     NEW(&pool, double, rows),
                     .is_barred = NEW(&pool, bool, rows)};
    TRY(agree(context));
    measure_rows(&search);
    TRY(link_columns(&pool, &search));
    for (int pass = 0; pass < MOST_PASSES && claim_rows(&search); pass++) {
        settle_conflicts(&search);
        TRY(take_winners(&search, pivots));
    }
    return OK;
}
