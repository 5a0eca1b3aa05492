#include "linalg/sparse/supernodes.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/rates.h"
#include "base/simd.h"
#include "linalg/fortran.h"

#include <math.h>

enum {
    STRIP = 128,          /* columns of one update, and of one step within a supernode */
    NARROW = 8,           /* columns that are factored one by one */
    LEAST_PRODUCT = 2000, /* terms for which a call of BLAS pays */
};

Status supernodes_create(Pool *pool, SupernodePattern pattern, bool avoids_blas, Supernodes *factor) {
    const int64_t order = pattern.first_column[pattern.count];
    *factor = (Supernodes){pattern,
                           avoids_blas,
                           NEW(pool, double, pattern.first_value[pattern.count]),
                           NEW(pool, double, order),
                           NEW(pool, int32_t, order),
                           .waiting = NEW(pool, int32_t, pattern.count),
                           .next = NEW(pool, int32_t, pattern.count),
                           .passed = NEW(pool, int32_t, pattern.count)};
    TRY(pool->context->error);
    int64_t height = 0;
    int64_t width = 0;
    int64_t rows = 0;
    for (int32_t i = 0; i < pattern.count; i++) {
        const Supernode node = supernode_at(factor, i);
        height = MAX(height, node.height);
        width = MAX(width, node.width);
        rows = MAX(rows, node.rows[node.height - 1] + 1);
        for (int j = 0; j < node.width; j++) {
            factor->node_of[node.first + j] = i;
        }
    }
    factor->slots = NEW(pool, int32_t, rows);
    factor->targets = NEW(pool, int32_t, height);
    factor->update = NEW(pool, double, MIN(STRIP, width) * height);
    factor->weighted = NEW(pool, double, STRIP *width);
    return pool->context->error;
}

double supernodes_cost(double columns, Fill fill) {
    return COST_SUPERNODAL_FLOP * fill.flops + COST_SUPERNODAL_ENTRY * fill.entries +
           COST_SUPERNODAL_ROW * columns;
}

Fill supernode_fill(Supernode node) {
    const double height = node.height;
    const double below = node.height - node.width;
    return (Fill){(height * (height + 1) - below * (below + 1)) / 2,
                  .flops = (height * height * height - below * below * below) / 3};
}

int64_t supernodes_columns(const Supernodes *factor) {
    return factor->pattern.first_column[factor->pattern.count];
}

void supernodes_clear(Supernodes *factor) {
    array_zero(factor->pattern.first_value[factor->pattern.count], factor->values);
}

int64_t supernodes_place(const Supernodes *factor, int64_t row, int64_t column) {
    const Supernode node = supernode_at(factor, factor->node_of[column]);
    int64_t low = MIN(row - node.first, node.width);
    for (int64_t high = node.height - 1; node.rows[low] != row;) {
        const int64_t middle = (low + 1 + high) / 2;
        if (node.rows[middle] <= row) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    return node.values - factor->values + (column - node.first) * node.height + low;
}

static void mark_slots(Supernodes *factor, Supernode node) {
    for (int i = 0; i < node.height; i++) {
        factor->slots[node.rows[i]] = i;
    }
}

void supernodes_add_triangle(Supernodes *factor, int order, const int32_t *rows, const double *packed) {
    int32_t *targets = factor->targets;
    for (int first = 0, j = 0; first < order; first = j) {
        const Supernode node = supernode_at(factor, factor->node_of[rows[first]]);
        mark_slots(factor, node);
        for (int i = first; i < order; i++) {
            targets[i - first] = factor->slots[rows[i]];
        }
        for (; j < order && rows[j] < node.first + node.width; j++) {
            double *column = node.values + (rows[j] - node.first) * node.height;
            for (int i = j; i < order; i++) {
                column[targets[i - first]] += *packed++;
            }
        }
    }
}

/* A part of a supernode. */
typedef struct {
    double *values;
    int stride;
    int rows;
    int columns;
} Window;

static Window window_of(Supernode node, int row, int column, int columns) {
    return (Window){node.values + row + (int64_t)column * node.height, node.height, node.height - row,
                    columns};
}

/* y -= a w, from row `first` on, for weights that are `step` apart. */
INLINED void subtract_columns(Window a, int first, const double *w, int64_t step, double *y) {
    const int64_t stride = a.stride;
    int k = 0;
    for (; k + 4 <= a.columns; k += 4) {
        const double *x = a.values + k * stride;
        const double u[] = {w[k * step], w[(k + 1) * step], w[(k + 2) * step], w[(k + 3) * step]};
#pragma omp simd
        for (int i = first; i < a.rows; i++) {
            y[i] -=
                (u[0] * x[i] + u[1] * x[i + stride]) + (u[2] * x[i + 2 * stride] + u[3] * x[i + 3 * stride]);
        }
    }
    for (; k < a.columns; k++) {
        row_add(a.rows - first, -w[k * step], a.values + k * stride + first, y + first);
    }
}

/* out -= l D l', of which it has the first columns; what is above the diagonal is undefined. */
INLINED void subtract_square(Supernodes *factor, Window l, const double *pivots, Window out) {
    factor->unwatched += 2.0 * l.rows * l.columns * out.columns;
    if (factor->watcher && factor->unwatched > COST_BETWEEN_LOOKS) {
        factor->is_stopped = sees_stop(factor->watcher);
        factor->unwatched = 0;
    }
    double *w = factor->weighted;
    for (int64_t k = 0; k < l.columns; k++) {
        row_set(out.columns, pivots[k * (l.stride + 1)], l.values + k * l.stride, w + k * out.columns);
    }
    if (!factor->avoids_blas && MIN(l.columns, out.columns) >= 4 &&
        (int64_t)l.rows * l.columns * out.columns >= LEAST_PRODUCT) {
        dgemm_("N", "T", &l.rows, &out.columns, &l.columns, &(double){-1}, l.values, &l.stride, w,
               &out.columns, &(double){1}, out.values, &out.stride, 1, 1);
        return;
    }
    for (int j = 0; j < out.columns; j++) {
        subtract_columns(l, j, w + j, out.columns, out.values + (int64_t)j * out.stride);
    }
}

/* From the rows of an earlier supernode that start at `first`, of which `count` are columns of this one. */
INLINED void update_strip(Supernodes *factor, Supernode from, int first, int count, Supernode to) {
    const Window l = window_of(from, first, 0, from.width);
    const int64_t *rows = from.rows + first;
    const int top = factor->slots[rows[0]];
    if (factor->slots[rows[l.rows - 1]] == top + l.rows - 1) { /* they have no gap here */
        subtract_square(factor, l, from.values, window_of(to, top, top, count));
        return;
    }
    int32_t *targets = factor->targets;
    for (int i = 0; i < l.rows; i++) {
        targets[i] = factor->slots[rows[i]];
    }
    const bool is_single = l.columns == 1; /* A single column is its own update, but for a factor. */
    const Window update = {factor->update, l.rows, l.rows, count};
    if (!is_single) {
        array_zero((int64_t)l.rows * count, update.values);
        subtract_square(factor, l, from.values, update);
    }
    for (int64_t j = 0; j < count; j++) {
        double *column = to.values + (int64_t)targets[j] * to.height;
        const double *terms = is_single ? l.values : update.values + j * l.rows;
        const double weight = is_single ? -from.values[0] * l.values[j] : 1;
#pragma GCC unroll 4
        for (int64_t i = j; i < l.rows; i++) {
            column[targets[i]] += weight * terms[i];
        }
    }
}

/* Lists a supernode under the one that has its next row as a column, if any has. */
static void pass_on(const Supernodes *factor, int32_t node, int passed) {
    const Supernode from = supernode_at(factor, node);
    factor->passed[node] = passed;
    if (passed < from.height && from.rows[passed] < supernodes_columns(factor)) {
        int32_t *head = &factor->waiting[factor->node_of[from.rows[passed]]];
        factor->next[node] = *head;
        *head = node;
    }
}

INLINED void gather_updates(Supernodes *factor, int32_t node) {
    const Supernode to = supernode_at(factor, node);
    mark_slots(factor, to);
    for (int32_t earlier = factor->waiting[node], next = 0; earlier >= 0 && !factor->is_stopped;
         earlier = next) {
        const Supernode from = supernode_at(factor, earlier);
        int end = factor->passed[earlier];
        while (end < from.height && from.rows[end] < to.first + to.width) {
            end++;
        }
        for (int first = factor->passed[earlier]; first < end && !factor->is_stopped; first += STRIP) {
            update_strip(factor, from, first, MIN(STRIP, end - first), to);
        }
        next = factor->next[earlier];
        pass_on(factor, earlier, end);
    }
}

/* Each column is updated by those of its strip, then by those of its narrow run, and last by single ones. */
INLINED void factor_columns(Supernodes *factor, Supernode node) {
    static const int runs[] = {INT32_MAX, STRIP, NARROW, 1};
    for (int j = 0; j < node.width && !factor->is_stopped; j++) {
        for (int level = 1; level < COUNT_OF(runs); level++) {
            const int first = j - j % runs[level - 1];
            if (j % runs[level] == 0 && first < j) {
                subtract_square(factor, window_of(node, j, first, j - first),
                                window_of(node, first, first, 0).values,
                                window_of(node, j, j, MIN(runs[level], node.width - j)));
            }
        }
        double *column = window_of(node, j, j, 1).values;
        factor->inverse_pivots[node.first + j] = 1 / column[0];
        row_set(node.height - j - 1, 1 / column[0], column + 1, column + 1);
    }
}

FOR_EACH_CPU static int64_t cloned_supernodes_factor(Supernodes *factor, int64_t count, Context *watcher) {
    factor->watcher = watcher;
    factor->is_stopped = false;
    factor->flops = 0;
    int64_t negative = 0;
    for (int32_t i = 0; i < factor->pattern.count; i++) {
        factor->waiting[i] = -1;
    }
    for (int32_t i = 0; i < factor->pattern.count; i++) {
        const Supernode node = supernode_at(factor, i);
        gather_updates(factor, i);
        if (node.first == count) {
            return factor->is_stopped ? -1 : negative;
        }
        factor_columns(factor, node);
        pass_on(factor, i, node.width);
        factor->flops += factor->is_stopped ? 0 : supernode_fill(node).flops;
        for (int64_t j = node.first; j < node.first + node.width; j++) {
            if (factor->is_stopped || !isfinite(factor->inverse_pivots[j]) ||
                factor->inverse_pivots[j] == 0) {
                return -1;
            }
            negative += factor->inverse_pivots[j] < 0;
        }
    }
    return negative;
}

int64_t supernodes_factor(Supernodes *factor, int64_t count, Context *watcher) {
    return cloned_supernodes_factor(factor, count, watcher);
}

INLINED void gather(Supernode node, const double *x, double *own) {
    for (int i = 0; i < node.height; i++) {
        own[i] = x[node.rows[i]];
    }
}

FOR_EACH_CPU static void cloned_supernodes_forward(const Supernodes *factor, int64_t count, double *x) {
    double *own = factor->update;
    for (int64_t i = 0; factor->pattern.first_column[i] < count; i++) {
        const Supernode node = supernode_at(factor, i);
        if (node.width == 1) { /* Most are so, and gathering would cost more than the arithmetic. */
            const double solved = x[node.first];
            for (int k = 1; k < node.height; k++) {
                x[node.rows[k]] -= solved * node.values[k];
            }
            continue;
        }
        const int width = (int)MIN(node.width, count - node.first);
        gather(node, x, own);
        for (int first = 0; first < width; first += 4) {
            const int end = MIN(first + 4, width);
            for (int j = first; j < end; j++) {
                for (int k = j + 1; k < end; k++) {
                    own[k] -= own[j] * node.values[k + (int64_t)j * node.height];
                }
            }
            subtract_columns(window_of(node, 0, first, end - first), end, own + first, 1, own);
        }
        for (int k = 0; k < node.height; k++) {
            x[node.rows[k]] = own[k];
        }
    }
}

void supernodes_forward(const Supernodes *factor, int64_t count, double *x) {
    cloned_supernodes_forward(factor, count, x);
}

INLINED double dot_of(int count, const double *x, const double *y) {
    Lanes sums = {0};
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        row_add_product(LANES, x + i, y + i, sums);
    }
    double sum = i > 0 ? SUM_OF_LANES(sums) : 0;
    for (; i < count; i++) {
        sum += x[i] * y[i];
    }
    return sum;
}

/* The supernode has one column. The nearest rows were solved last, so they are added last. */
INLINED double dot_below(Supernode node, const double *x) {
    double sum = 0;
    for (int k = node.height - 1; k > 0; k--) {
        sum += node.values[k] * x[node.rows[k]];
        __asm__(""); /* row_add() explains this. */
    }
    return sum;
}

FOR_EACH_CPU static void cloned_supernodes_backward(const Supernodes *factor, int64_t count,
                                                    const double *weights, double *x) {
    double *own = factor->update;
    for (int64_t i = count > 0 ? factor->node_of[count - 1] : -1; i >= 0; i--) {
        const Supernode node = supernode_at(factor, i);
        if (node.width == 1) {
            x[node.first] = (weights ? weights[node.first] : 1) * x[node.first] - dot_below(node, x);
            continue;
        }
        gather(node, x, own);
        for (int j = (int)MIN(node.width, count - node.first) - 1; j >= 0; j--) {
            const double below =
                dot_of(node.height - j - 1, window_of(node, j + 1, j, 1).values, own + j + 1);
            x[node.first + j] = own[j] = (weights ? weights[node.first + j] : 1) * own[j] - below;
        }
    }
}

void supernodes_backward(const Supernodes *factor, int64_t count, const double *weights, double *x) {
    cloned_supernodes_backward(factor, count, weights, x);
}
