#include "schur/fill.h"

#include "base/pool.h"
#include "base/team.h"
#include "schur/incidence.h"

#include <math.h>
#include <stdlib.h>

/* A clique is a set of constraints that are all coupled in M: those of a matrix block, or of one coordinate
 * of a separable block. Lists of cliques are stored flat, each one as its size and then its members. */
typedef struct {
    int32_t *items;
    int64_t count;
    int64_t capacity;
} Cliques;

static void list_block(const Entries *entries, Incidence incidence, Cliques *cliques) {
    cliques->items[cliques->count++] = (int32_t)incidence.constraints;
    for (int64_t i = incidence.first; i < incidence.end; i = entries_matrix_end(entries, i)) {
        cliques->items[cliques->count++] = entries->items[i].matrix - 1;
    }
}

static void list_coordinates(const Entries *entries, Incidence incidence, double dense_count,
                             Cliques *cliques) {
    int64_t *next = incidence.met;
    for (int row = 0; row < incidence.spec.order; row++) {
        const int64_t size = incidence.met[row];
        next[row] = size > 1 && (double)size <= dense_count ? cliques->count + 1 : 0;
        if (next[row] > 0) {
            cliques->items[cliques->count] = (int32_t)size;
            cliques->count += 1 + size;
        }
    }
    for (const Entry *entry = entries->items + incidence.first; entry < entries->items + incidence.end;
         entry++) {
        if (next[entry->row] > 0) {
            cliques->items[next[entry->row]++] = entry->matrix - 1;
        }
    }
}

static Status list_cliques(Context *context, const Problem *problem, double dense_count, Cliques *cliques) {
    const Entries *entries = &problem->entries;
    SCOPED(pool_release) Pool pool = {.context = context};
    int64_t *workspace = incidence_workspace(&pool, problem);
    reserve(context, &cliques->items, &cliques->capacity, 2 * entries->count + 1, sizeof(int32_t));
    for (int64_t first = 0; first < entries->count && context->error == OK;) {
        const Incidence incidence = count_incidence(problem, first, dense_count, workspace);
        if (incidence.whole) {
            list_block(entries, incidence, cliques);
        } else {
            list_coordinates(entries, incidence, dense_count, cliques);
        }
        first = incidence.end;
    }
    return agree(context);
}

static Status gather_cliques(Context *context, Cliques *cliques) {
    const int64_t total = (int64_t)team_sum(context, (double)cliques->count);
    if (context->rank == 0) {
        reserve(context, &cliques->items, &cliques->capacity, total, sizeof(int32_t));
    }
    TRY(agree(context));
    if (context->rank != 0) {
        team_send(context, cliques->items, (size_t)cliques->count * sizeof(int32_t), 0);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        cliques->count +=
            (int64_t)(team_receive(context, cliques->items + cliques->count, rank) / sizeof(int32_t));
    }
    return OK;
}

/* M has the pattern of BB', where B has a column for each clique. `pairs` gets a bound on M's entries. */
static Status incidence_matrix(Pool *pool, int64_t m, const Cliques *cliques, double *pairs,
                               SparsePattern *b) {
    int64_t columns = 0;
    for (int64_t i = 0; i < cliques->count; i += 1 + cliques->items[i]) {
        columns++;
        *pairs += (double)cliques->items[i] * cliques->items[i];
    }
    *b = (SparsePattern){m, columns, NEW(pool, int64_t, columns + 1), NEW(pool, int64_t, cliques->count)};
    TRY(pool->context->error);
    int64_t *start = b->start;
    for (int64_t i = 0; i < cliques->count; i += 1 + cliques->items[i], start++) {
        start[1] = start[0] + cliques->items[i];
        for (int32_t k = 0; k < cliques->items[i]; k++) {
            b->index[start[0] + k] = cliques->items[i + 1 + k];
        }
    }
    return OK;
}

/* Minimum degree alone turns a chain of blocks into a path, which only one rank can work on at a time, so the
 * graph is first dissected into a few parts for each rank. That forms M's pattern; where the pattern may be
 * large, COLAMD, which does not form it, first tells whether it is worth it. */
static Fill order_cliques(Context *context, int64_t m, int ranks, const Cliques *cliques, int *position) {
    const int64_t smallest_part = MAX(200, m / (2 * (int64_t)ranks));
    const double nearly_full = (double)m * (double)m / 6;
    SCOPED(pool_release) Pool pool = {.context = context};
    SparsePattern b;
    double pairs = 0;
    Fill fill = {INFINITY, INFINITY};
    if (incidence_matrix(&pool, m, cliques, &pairs, &b) == OK) {
        const bool full = pairs > nearly_full &&
                          sparse_order_product(b, ORDER_COLUMN_DEGREE, 0, position, &fill) &&
                          fill.entries > nearly_full;
        if (!full && !sparse_order_product(b, ORDER_DISSECTION, smallest_part, position, &fill) &&
            !sparse_order_product(b, ORDER_COLUMN_DEGREE, 0, position, &fill)) {
            fail(context, ERROR_MEMORY, "out of memory while analysing the Schur complement");
        }
    }
    return fill;
}

Status predict_fill(Context *context, const Problem *problem, double dense_count, int ranks, int *position,
                    Fill *fill) {
    Cliques cliques = {0};
    *fill = (Fill){INFINITY, INFINITY};
    for (int i = 0; i < problem->constraint_count; i++) {
        position[i] = i;
    }
    if (list_cliques(context, problem, dense_count, &cliques) == OK) {
        double largest = 0;
        for (int64_t i = 0; i < cliques.count; i += 1 + cliques.items[i]) {
            largest = fmax(largest, cliques.items[i]);
        }
        const bool too_full = team_max(context, largest) > 0.7 * (double)problem->constraint_count;
        if (!too_full && gather_cliques(context, &cliques) == OK && context->rank == 0) {
            *fill = order_cliques(context, problem->constraint_count, ranks, &cliques, position);
        }
    }
    free(cliques.items);
    team_broadcast(context, fill, sizeof *fill, 0);
    team_broadcast(context, position, (size_t)problem->constraint_count * sizeof *position, 0);
    return agree(context);
}
