#include "schur/symbolic/fill.h"

#include "base/rates.h"

#include <math.h>
#include <string.h>

static const double LONG_COUPLING = 100;

static bool are_alike(const Couplings *couplings, int64_t first, int64_t second) {
    const int64_t *start = couplings->start;
    const int64_t size = start[first + 1] - start[first];
    return couplings->is_border[first] == couplings->is_border[second] &&
           size == start[second + 1] - start[second] &&
           memcmp(couplings->members + start[first], couplings->members + start[second],
                  (size_t)size * sizeof(int32_t)) == 0;
}

/* B, or the borders, on rank 0. A coupling of one couples nothing, nor does one that repeats the last. */
static Status gather_couplings(Pool *pool, const Couplings *couplings, bool borders, SparsePattern *b) {
    Context *context = pool->context;
    const int64_t own[] = {couplings->count, couplings->start[couplings->count]};
    int64_t totals[] = {own[0], own[1]};
    comm_reduce_as(context, totals, COUNT_OF(totals), MPI_INT64_T, MPI_SUM);
    const int64_t *room = context->rank == 0 ? totals : own;
    b->start = NEW(pool, int64_t, room[0] + 1);
    b->index = NEW(pool, int64_t, room[1]);
    TRY(agree(context));
    int64_t *sizes = b->start + 1;
    int64_t length = 0;
    for (int64_t k = 0; k < couplings->count; k++) {
        const int64_t size = couplings->start[k + 1] - couplings->start[k];
        const bool counts = couplings->is_border[k] == borders &&
                            (borders || (size > 1 && (k == 0 || !are_alike(couplings, k - 1, k))));
        for (int64_t i = 0; counts && i < size; i++) {
            b->index[length++] = couplings->members[couplings->start[k] + i];
        }
        sizes[b->columns] = size;
        b->columns += counts;
    }
    if (context->rank != 0) {
        comm_send(context, sizes, (size_t)b->columns * sizeof *sizes, 0);
        comm_send(context, b->index, (size_t)length * sizeof *b->index, 0);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        b->columns += (int64_t)(comm_receive(context, sizes + b->columns, rank) / sizeof *sizes);
        length += (int64_t)(comm_receive(context, b->index + length, rank) / sizeof *b->index);
    }
    for (int64_t k = 0; k < b->columns; k++) {
        b->start[k + 1] += b->start[k];
    }
    return OK;
}

/* Forming M's pattern may take seconds without a pause. COLAMD does not form it, and does about as well as
 * the others where the couplings are long. */
static Ordering ordering_for(Context *context, SparsePattern b, double pairs, int parts) {
    const bool is_dear = COST_OF_ORDERING_ENTRY * pairs > COST_OF_A_LONG_RUN;
    const bool are_long = pairs > LONG_COUPLING * (double)b.start[b.columns];
    if (is_dear && (are_long || sees_stop(context))) {
        return ORDER_COLUMN_DEGREE;
    }
    return parts > 1 ? ORDER_DISSECTION : ORDER_MINIMUM_DEGREE;
}

/* Where the pattern may be nearly full, COLAMD first tells whether another order is worth it. */
static Fill order_couplings(Context *context, SparsePattern b, double pairs, int parts, int *position) {
    const Ordering ordering = ordering_for(context, b, pairs, parts);
    Fill fill = {INFINITY, .flops = INFINITY};
    const bool full = is_nearly_full(pairs, (double)b.rows) &&
                      sparse_order_product(b, ORDER_COLUMN_DEGREE, 0, position, &fill) &&
                      is_nearly_full(fill.entries, (double)b.rows);
    if (!full && !sparse_order_product(b, ordering, MAX(200, b.rows / parts), position, &fill) &&
        !sparse_order_product(b, ORDER_COLUMN_DEGREE, 0, position, &fill)) {
        fail(context, ERROR_MEMORY, "out of memory while analysing the Schur complement");
    }
    return fill;
}

/* A border is one more row of B, which has a column with each of its members. */
static Status measure_with_borders(Pool *pool, SparsePattern b, SparsePattern borders, const int *position,
                                   Fill *fill) {
    const int64_t length = b.start[b.columns];
    const int64_t links = borders.start[borders.columns];
    SparsePattern all = {b.rows + borders.columns, b.columns, NEW(pool, int64_t, b.columns + links + 1),
                         NEW(pool, int64_t, length + 2 * links)};
    int64_t *order = NEW(pool, int64_t, all.rows);
    TRY(pool->context->error);
    memcpy(all.start, b.start, (size_t)(b.columns + 1) * sizeof *b.start);
    memcpy(all.index, b.index, (size_t)length * sizeof *b.index);
    for (int64_t j = 0; j < borders.columns; j++) {
        for (int64_t k = borders.start[j]; k < borders.start[j + 1]; k++) {
            all.index[length + 2 * k] = borders.index[k];
            all.index[length + 2 * k + 1] = b.rows + j;
            all.start[++all.columns] = length + 2 * k + 2;
        }
    }
    for (int64_t i = 0; i < all.rows; i++) {
        order[i < b.rows ? position[i] : i] = i;
    }
    return sparse_fill_in_order(pool->context, all, order, fill);
}

Status predict_fill(Context *context, const Couplings *couplings, int64_t m, int parts, int *position,
                    Fill *fill) {
    *fill = (Fill){INFINITY, .flops = INFINITY};
    for (int i = 0; i < m; i++) {
        position[i] = i;
    }
    if (couplings->largest > 0.7 * (double)m) {
        return OK;
    }
    SCOPED(pool_release) Pool pool = {.context = context};
    SparsePattern b = {.rows = m};
    SparsePattern borders = {.rows = m};
    TRY(gather_couplings(&pool, couplings, false, &b));
    TRY(gather_couplings(&pool, couplings, true, &borders));
    if (context->rank == 0) {
        *fill = order_couplings(context, b, couplings->pairs, parts, position);
    }
    if (context->rank == 0 && context->error == OK) {
        measure_with_borders(&pool, b, borders, position, fill);
    }
    comm_broadcast(context, fill, sizeof *fill, 0);
    comm_broadcast(context, position, (size_t)m * sizeof *position, 0);
    return agree(context);
}
