/* In an order of minimum degree, most of the work is in the factor's last columns, which are nearly full. So
 * the holder factors only the leading supernodes. It sends them to all ranks, which share the rest. */
#include "linalg/sparse/definite.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/rates.h"
#include "linalg/dense/subnormals.h"
#include "linalg/sparse/outer_terms.h"
#include "linalg/sparse/shared_pattern.h"
#include "linalg/sparse/sparse.h"
#include "linalg/sparse/trailing.h"

#include <limits.h>
#include <math.h>

/* The trailing matrix may be so many times the size of the sparse factor. */
static const double MOST_GROWTH = 2;

/* A negative pivot may add so many times the largest entry to the later ones. More would round by too much.
 */
static const double MOST_PIVOT_GROWTH = 1e4;

static const int64_t NUMBERS_IN_A_BATCH = 1 << 15;

typedef struct {
    Pool pool;
    int holder;
    Triplets matrix;        /* The other ranks have only the entries of the trailing matrix. */
    SparseFactor *analysis; /* Only the holder has these two. */
    Supernodes leading;
    SupernodePattern pattern; /* This is that of the leading supernodes. The other ranks lack its rows. */
    Trailing trailing;        /* Its order may be 0. */
    int64_t *batch_rows;      /* The other ranks receive supernodes in these two. */
    double *batch_values;
    OuterTerms terms;
} Factoring;

static void factoring_destroy(Factoring *self) {
    trailing_destroy(&self->trailing);
    sparse_factor_destroy(self->analysis);
    pool_release(&self->pool);
}

static bool is_holder(const Factoring *self) {
    return self->pool.context->rank == self->holder;
}

/* Returns the number of leading supernodes that makes the whole quickest. */
static int64_t count_leading(SupernodePattern all, int ranks) {
    const double most_squared = MOST_GROWTH * (double)all.first_value[all.count];
    int64_t best = all.count;
    double least = INFINITY;
    double alone = 0;
    for (int64_t i = 0; i < all.count; i++) {
        const double order = (double)(all.first_column[all.count] - all.first_column[i]);
        const double shared = COST_OF_OPENING_A_GRID + order * order * (order / 3 + COST_DENSE_ENTRY) / ranks;
        if (alone + shared < least && order * order <= most_squared && order < INT_MAX / 2) {
            least = alone + shared;
            best = i;
        }
        const Supernode node = supernode_shape(&all, i);
        const double below = node.height - node.width;
        alone += supernode_fill(node).flops + COST_SCATTERED_ENTRY * below * below / 2;
    }
    return alone < least ? all.count : best;
}

/* Puts each entry in the lower triangle, after renumbering it if there are positions. */
static void fold(const int64_t *position, Triplets matrix) {
    for (int64_t k = 0; k < matrix.count; k++) {
        const int64_t i = position ? position[matrix.rows[k]] : matrix.rows[k];
        const int64_t j = position ? position[matrix.columns[k]] : matrix.columns[k];
        matrix.rows[k] = MAX(i, j);
        matrix.columns[k] = MIN(i, j);
    }
}

/* Local, on the holder. Leaves the entries in the order of elimination. */
static Status analyse(Factoring *self) {
    Context *context = self->pool.context;
    const Triplets matrix = self->matrix;
    int64_t *position = NEW(&self->pool, int64_t, matrix.order);
    SparsePattern lower;
    fold(NULL, matrix);
    TRY(sparse_pattern_of(&self->pool, matrix.order, matrix.count, matrix.rows, matrix.columns, &lower));
    self->analysis = sparse_factor_create(context, lower, ORDER_MINIMUM_DEGREE, NOT_REPEATED);
    TRY(context->error);
    for (int64_t k = 0; k < matrix.order; k++) {
        position[sparse_factor_order(self->analysis)[k]] = k;
    }
    fold(position, matrix);
    self->pattern = sparse_factor_supernodes(self->analysis);
    self->pattern.count = count_leading(self->pattern, context->size);
    return supernodes_create(&self->pool, self->pattern, false, &self->leading);
}

/* Local. Puts the entries from this column on first, and returns their number. */
static int64_t put_trailing_first(Triplets matrix, int64_t first) {
    int64_t count = 0;
    for (int64_t k = 0; k < matrix.count; k++) {
        const int64_t row = matrix.rows[k];
        const int64_t column = matrix.columns[k];
        const double value = matrix.values[k];
        if (column >= first) {
            matrix.rows[k] = matrix.rows[count];
            matrix.columns[k] = matrix.columns[count];
            matrix.values[k] = matrix.values[count];
            matrix.rows[count] = row;
            matrix.columns[count] = column;
            matrix.values[count++] = value;
        }
    }
    return count;
}

static Status share_trailing(Factoring *self, int64_t first) {
    Pool *pool = &self->pool;
    Triplets *matrix = &self->matrix;
    SupernodePattern *pattern = &self->pattern;
    int64_t count = put_trailing_first(*matrix, first);
    comm_broadcast(pool->context, &count, sizeof count, self->holder);
    matrix->count = MAX(matrix->count, count);
    matrix->rows = share_words(pool, self->holder, matrix->rows, count);
    matrix->columns = share_words(pool, self->holder, matrix->columns, count);
    matrix->values = share_words(pool, self->holder, matrix->values, count);
    TRY(share_supernodes(pool, self->holder, pattern));
    int64_t room = NUMBERS_IN_A_BATCH;
    for (int64_t i = 0; i < pattern->count; i++) {
        room = MAX(room, pattern->first_value[i + 1] - pattern->first_value[i]);
    }
    self->batch_rows = NEW(pool, int64_t, is_holder(self) ? 0 : MAX(NUMBERS_IN_A_BATCH, matrix->order));
    self->batch_values = NEW(pool, double, is_holder(self) ? 0 : room);
    return trailing_create(pool, first, (int)(matrix->order - first), &self->trailing);
}

static Status prepare(Factoring *self) {
    Context *context = self->pool.context;
    if (is_holder(self)) {
        analyse(self);
    }
    self->terms =
        outer_terms_make(&self->pool, self->matrix.term_count, self->matrix.terms, self->matrix.order);
    TRY(agree(context));
    int64_t first = is_holder(self) ? supernodes_columns(&self->leading) : 0;
    comm_broadcast(context, &first, sizeof first, self->holder);
    return first < self->matrix.order ? share_trailing(self, first) : OK;
}

/* Local. Returns the most that the column of a negative pivot adds to an entry. */
static double growth_of(const Supernodes *leading) {
    double growth = 0;
    for (int64_t i = 0; i < leading->pattern.count; i++) {
        const Supernode node = supernode_at(leading, i);
        for (int64_t j = 0; j < node.width; j++) {
            const double *column = node.values + j * node.height;
            for (int64_t row = j + 1; column[j] < 0 && row < node.height; row++) {
                growth = fmax(growth, -column[j] * column[row] * column[row]);
            }
        }
    }
    return growth;
}

/* Local, on the holder. */
static bool leads_definitely(Factoring *self, double shift) {
    Supernodes *leading = &self->leading;
    const Triplets matrix = self->matrix;
    const int64_t end = supernodes_columns(leading);
    double largest = shift;
    supernodes_clear(leading);
    for (int64_t k = 0; k < matrix.count; k++) {
        largest = MAX(largest, fabs(matrix.values[k]));
        if (matrix.columns[k] < end) {
            leading->values[supernodes_place(leading, matrix.rows[k], matrix.columns[k])] += matrix.values[k];
        }
    }
    for (int64_t j = 0; j < end; j++) {
        leading->values[supernodes_place(leading, j, j)] += shift;
    }
    const int64_t negative = supernodes_factor(leading, end, NULL);
    self->pool.context->flops += leading->flops;
    return negative >= 0 &&
           negative == outer_terms_carry(&self->terms, leading, sparse_factor_order(self->analysis)) &&
           (negative == 0 || growth_of(leading) <= MOST_PIVOT_GROWTH * largest);
}

/* The supernodes travel in batches, so that the other ranks need little room for them. */
static void subtract_leading(Factoring *self) {
    const SupernodePattern *p = &self->pattern;
    for (int64_t first = 0, end = 1; first < p->count; first = end++) {
        while (end < p->count && p->first_value[end + 1] - p->first_value[first] <= NUMBERS_IN_A_BATCH) {
            end++;
        }
        int64_t *rows = is_holder(self) ? (int64_t *)p->rows + p->first_row[first] : self->batch_rows;
        double *values = is_holder(self) ? self->leading.values + p->first_value[first] : self->batch_values;
        comm_broadcast(self->pool.context, rows,
                       (size_t)(p->first_row[end] - p->first_row[first]) * sizeof *rows, self->holder);
        comm_broadcast(self->pool.context, values,
                       (size_t)(p->first_value[end] - p->first_value[first]) * sizeof *values, self->holder);
        for (int64_t i = first; i < end; i++) {
            Supernode node = supernode_shape(p, i);
            node.rows = rows;
            node.values = values;
            trailing_subtract(&self->trailing, node);
            rows += node.height;
            values += (int64_t)node.height * node.width;
        }
    }
}

static bool is_definite(Factoring *self, double shift) {
    Trailing *trailing = &self->trailing;
    const Triplets matrix = self->matrix;
    const bool leads = comm_all(self->pool.context, !is_holder(self) || leads_definitely(self, shift));
    if (!leads || trailing->matrix.order == 0) {
        return leads;
    }
    trailing_reset(trailing, shift);
    for (int64_t k = 0; k < matrix.count && matrix.columns[k] >= trailing->first; k++) {
        trailing_add(trailing, matrix.rows[k], matrix.columns[k], matrix.values[k]);
    }
    subtract_leading(self);
    outer_terms_add(&self->terms, self->holder, trailing);
    return trailing_is_definite(trailing);
}

double least_definite_shift(Context *context, Triplets matrix, int holder, double first) {
    SCOPED(factoring_destroy) Factoring self = {{.context = context}, holder, .matrix = matrix};
    if (!comm_all(context, isfinite(array_dot(matrix.count, matrix.values, matrix.values))) ||
        prepare(&self) != OK) {
        return INFINITY;
    }
    const unsigned mode = flush_subnormals();
    double shift = 0;
    while (isfinite(shift) && !is_definite(&self, shift)) {
        shift = shift > 0 ? GROWTH_OF_SHIFT * shift : first;
    }
    restore_subnormals(mode);
    return shift;
}
