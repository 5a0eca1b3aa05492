#include "schur/fill.h"

#include <math.h>

/* B, on rank 0. A clique of one couples nothing. */
static Status gather_cliques(Pool *pool, const Cliques *cliques, SparsePattern *b) {
    Context *context = pool->context;
    const int64_t own[] = {cliques->count, cliques->start[cliques->count]};
    int64_t totals[] = {own[0], own[1]};
    team_reduce_as(context, totals, COUNT_OF(totals), MPI_INT64_T, MPI_SUM);
    const int64_t *room = context->rank == 0 ? totals : own;
    b->start = NEW(pool, int64_t, room[0] + 1);
    b->index = NEW(pool, int64_t, room[1]);
    TRY(agree(context));
    int64_t *sizes = b->start + 1;
    int64_t length = 0;
    for (int64_t k = 0; k < cliques->count; k++) {
        const int64_t size = cliques->start[k + 1] - cliques->start[k];
        for (int64_t i = 0; size > 1 && i < size; i++) {
            b->index[length++] = cliques->members[cliques->start[k] + i];
        }
        sizes[b->columns] = size;
        b->columns += size > 1;
    }
    if (context->rank != 0) {
        team_send(context, sizes, (size_t)b->columns * sizeof *sizes, 0);
        team_send(context, b->index, (size_t)length * sizeof *b->index, 0);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        b->columns += (int64_t)(team_receive(context, sizes + b->columns, rank) / sizeof *sizes);
        length += (int64_t)(team_receive(context, b->index + length, rank) / sizeof *b->index);
    }
    for (int64_t k = 0; k < b->columns; k++) {
        b->start[k + 1] += b->start[k];
    }
    return OK;
}

/* Minimum degree alone turns a chain of blocks into a path, which only one rank can work on at a time, so the
 * graph is first dissected into a few parts for each rank. That forms M's pattern; where the pattern may be
 * large, COLAMD, which does not form it, first tells whether it is worth it. */
static Fill order_cliques(Context *context, SparsePattern b, double pairs, int ranks, int *position) {
    const int64_t smallest_part = MAX(200, b.rows / (2 * (int64_t)ranks));
    Fill fill = {INFINITY, INFINITY};
    const bool full = is_nearly_full(pairs, (double)b.rows) &&
                      sparse_order_product(b, ORDER_COLUMN_DEGREE, 0, position, &fill) &&
                      is_nearly_full(fill.entries, (double)b.rows);
    if (!full && !sparse_order_product(b, ORDER_DISSECTION, smallest_part, position, &fill) &&
        !sparse_order_product(b, ORDER_COLUMN_DEGREE, 0, position, &fill)) {
        fail(context, ERROR_MEMORY, "out of memory while analysing the Schur complement");
    }
    return fill;
}

Status predict_fill(Context *context, const Cliques *cliques, int64_t m, int ranks, int *position,
                    Fill *fill) {
    *fill = (Fill){INFINITY, INFINITY};
    for (int i = 0; i < m; i++) {
        position[i] = i;
    }
    if (cliques->largest > 0.7 * (double)m) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    SparsePattern b = {.rows = m};
    TRY(gather_cliques(&pool, cliques, &b));
    if (context->rank == 0) {
        *fill = order_cliques(context, b, cliques->pairs, ranks, position);
    }
    team_broadcast(context, fill, sizeof *fill, 0);
    team_broadcast(context, position, (size_t)m * sizeof *position, 0);
    return agree(context);
}
