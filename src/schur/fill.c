#include "schur/fill.h"

#include "base/pool.h"
#include "base/team.h"
#include "schur/incidence.h"

#include <cholmod.h>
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
    Pool pool = {.context = context};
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
    pool_release(&pool);
    return agree(context);
}

static Status gather_cliques(Context *context, Cliques *cliques) {
    const int64_t total = (int64_t)team_sum(context, (double)cliques->count);
    if (context->rank == 0) {
        reserve(context, &cliques->items, &cliques->capacity, total, sizeof(int32_t));
    }
    TRY(agree(context));
    if (context->rank != 0) {
        team_swap(context, &cliques->count, sizeof cliques->count, 0, NULL, 0, 0);
        team_swap(context, cliques->items, (size_t)cliques->count * sizeof(int32_t), 0, NULL, 0, 0);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        int64_t count = 0;
        team_swap(context, NULL, 0, rank, &count, sizeof count, rank);
        team_swap(context, NULL, 0, rank, cliques->items + cliques->count, (size_t)count * sizeof(int32_t),
                  rank);
        cliques->count += count;
    }
    return OK;
}

/* M has the pattern of BB', where B has a column for each clique. `pairs` gets a bound on M's entries. */
static cholmod_sparse *incidence_matrix(int64_t m, const Cliques *cliques, double *pairs,
                                        cholmod_common *common) {
    size_t columns = 0;
    for (int64_t i = 0; i < cliques->count; i += 1 + cliques->items[i]) {
        columns++;
        *pairs += (double)cliques->items[i] * cliques->items[i];
    }
    cholmod_sparse *incidence = cholmod_l_allocate_sparse((size_t)m, columns, (size_t)cliques->count, true,
                                                          true, 0, CHOLMOD_PATTERN, common);
    if (!incidence) {
        return NULL;
    }
    SuiteSparse_long *start = incidence->p;
    SuiteSparse_long *rows = incidence->i;
    for (int64_t i = 0; i < cliques->count; i += 1 + cliques->items[i], start++) {
        start[1] = start[0] + cliques->items[i];
        for (int32_t k = 0; k < cliques->items[i]; k++) {
            rows[start[0] + k] = cliques->items[i + 1 + k];
        }
    }
    return incidence;
}

static bool order_by(int ordering, cholmod_sparse *incidence, cholmod_common *common, int *position,
                     Fill *fill) {
    common->method[0].ordering = ordering;
    cholmod_factor *factor = incidence ? cholmod_l_analyze(incidence, common) : NULL;
    if (!factor) {
        return false;
    }
    for (int k = 0; k < (int)factor->n; k++) {
        position[((const SuiteSparse_long *)factor->Perm)[k]] = k;
    }
    *fill = (Fill){common->lnz, common->fl};
    cholmod_l_free_factor(&factor, common);
    return true;
}

/* Minimum degree alone turns a chain of blocks into a path, which only one rank can work on at a time, so the
 * graph is first dissected into a few parts for each rank. That forms M's pattern; where the pattern may be
 * large, COLAMD, which does not form it, first tells whether it is worth it. */
static Fill analyse_cliques(Context *context, int64_t m, int ranks, const Cliques *cliques, int *position) {
    cholmod_common common;
    cholmod_l_start(&common);
    common.print = 0;
    common.nmethods = 1;
    common.method[0].nd_small = (size_t)MAX(200, m / (2 * (int64_t)ranks));
    common.supernodal = CHOLMOD_SIMPLICIAL;
    double pairs = 0;
    cholmod_sparse *incidence = incidence_matrix(m, cliques, &pairs, &common);
    const double nearly_full = (double)m * (double)m / 6;
    Fill fill = {INFINITY, INFINITY};
    const bool full = pairs > nearly_full && order_by(CHOLMOD_COLAMD, incidence, &common, position, &fill) &&
                      fill.entries > nearly_full;
    if (!full && !order_by(CHOLMOD_NESDIS, incidence, &common, position, &fill) &&
        !order_by(CHOLMOD_COLAMD, incidence, &common, position, &fill)) {
        fail(context, ERROR_MEMORY, "out of memory while analysing the Schur complement");
    }
    cholmod_l_free_sparse(&incidence, &common);
    cholmod_l_finish(&common);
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
            *fill = analyse_cliques(context, problem->constraint_count, ranks, &cliques, position);
        }
    }
    free(cliques.items);
    team_broadcast(context, fill, sizeof *fill, 0);
    team_broadcast(context, position, (size_t)problem->constraint_count * sizeof *position, 0);
    return agree(context);
}
