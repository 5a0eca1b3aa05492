#include "linalg/sparse.h"

#include "base/array.h"
#include "linalg/fortran.h"
#include "linalg/subnormals.h"

#include <cholmod.h>
#include <math.h>
#include <string.h>

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "CHOLMOD reads our indices in place");

struct SparseFactor {
    Pool pool;
    cholmod_common common;
    cholmod_sparse matrix;
    cholmod_factor *factor;
    double *inverse_pivots;
};

static void start_cholmod(Ordering ordering, cholmod_common *common) {
    static const int methods[] = {
        [ORDER_AS_GIVEN] = CHOLMOD_NATURAL,
        [ORDER_MINIMUM_DEGREE] = CHOLMOD_AMD,
        [ORDER_COLUMN_DEGREE] = CHOLMOD_COLAMD,
        [ORDER_DISSECTION] = CHOLMOD_NESDIS,
    };
    cholmod_l_start(common);
    common->print = 0;
    common->nmethods = 1;
    common->method[0].ordering = methods[ordering];
    common->postorder = ordering != ORDER_AS_GIVEN;
    common->supernodal = CHOLMOD_SIMPLICIAL; /* the supernodal code starts threads of its own */
    common->grow2 = 0;
}

static cholmod_sparse view_of(SparsePattern pattern, bool symmetric) {
    return (cholmod_sparse){
        .nrow = (size_t)pattern.rows,
        .ncol = (size_t)pattern.columns,
        .nzmax = (size_t)pattern.start[pattern.columns],
        .p = pattern.start,
        .i = pattern.index,
        .stype = symmetric,
        .itype = CHOLMOD_LONG,
        .xtype = CHOLMOD_PATTERN,
        .dtype = CHOLMOD_DOUBLE,
        .sorted = true,
        .packed = true,
    };
}

static Status out_of_memory(Context *context) {
    return fail(context, ERROR_MEMORY, "out of memory for a sparse factor");
}

Status sparse_pattern_of(Pool *pool, int64_t order, int64_t count, int64_t *rows, int64_t *columns,
                         SparsePattern *pattern) {
    cholmod_common common;
    start_cholmod(ORDER_AS_GIVEN, &common);
    cholmod_triplet positions = {
        .nrow = (size_t)order,
        .ncol = (size_t)order,
        .nzmax = (size_t)count,
        .nnz = (size_t)count,
        .i = rows,
        .j = columns,
        .itype = CHOLMOD_LONG,
        .xtype = CHOLMOD_PATTERN,
        .dtype = CHOLMOD_DOUBLE,
    };
    cholmod_sparse *matrix = cholmod_l_triplet_to_sparse(&positions, 0, &common);
    const int64_t distinct = matrix ? ((const int64_t *)matrix->p)[order] : 0;
    *pattern = (SparsePattern){order, order, NEW(pool, int64_t, order + 1), NEW(pool, int64_t, distinct)};
    if (matrix && pattern->start && pattern->index) {
        memcpy(pattern->start, matrix->p, (size_t)(order + 1) * sizeof(int64_t));
        memcpy(pattern->index, matrix->i, (size_t)distinct * sizeof(int64_t));
    } else {
        out_of_memory(pool->context);
    }
    cholmod_l_free_sparse(&matrix, &common);
    cholmod_l_finish(&common);
    return pool->context->error;
}

bool sparse_order_product(SparsePattern b, Ordering ordering, int64_t smallest_part, int *position,
                          Fill *fill) {
    cholmod_common common;
    start_cholmod(ordering, &common);
    common.method[0].nd_small = (size_t)smallest_part;
    cholmod_sparse matrix = view_of(b, false);
    cholmod_factor *factor = cholmod_l_analyze(&matrix, &common);
    const bool ordered = factor != NULL;
    if (factor) {
        for (int k = 0; k < b.rows; k++) {
            position[((const int64_t *)factor->Perm)[k]] = k;
        }
        *fill = (Fill){common.lnz, common.fl};
    }
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
    return ordered;
}

bool sparse_order_with_last(SparsePattern b, int64_t *is_last, int64_t *order, Fill *fill) {
    cholmod_common common;
    start_cholmod(ORDER_AS_GIVEN, &common);
    cholmod_sparse matrix = view_of(b, false);
    matrix.sorted = false;
    const bool ordered = cholmod_l_camd(&matrix, NULL, 0, is_last, order, &common);
    *fill = (Fill){common.lnz, common.fl};
    cholmod_l_finish(&common);
    return ordered;
}

static SparseFactor *analyse(Context *context, cholmod_sparse matrix, Ordering ordering) {
    SparseFactor *self = pool_own(context, sizeof *self);
    if (!self) {
        return NULL;
    }
    start_cholmod(ordering, &self->common);
    self->matrix = matrix;
    self->factor = cholmod_l_analyze(&self->matrix, &self->common);
    self->inverse_pivots = NEW(&self->pool, double, (int64_t)matrix.nrow);
    if (!self->factor || !self->inverse_pivots) {
        out_of_memory(context);
        sparse_factor_destroy(self);
        return NULL;
    }
    return self;
}

SparseFactor *sparse_factor_create(Context *context, SparsePattern pattern, Ordering ordering) {
    return analyse(context, view_of(pattern, true), ordering);
}

SparseFactor *sparse_factor_of_product(Context *context, SparsePattern b) {
    cholmod_sparse matrix = view_of(b, false);
    matrix.sorted = false;
    return analyse(context, matrix, ORDER_MINIMUM_DEGREE);
}

void sparse_factor_destroy(SparseFactor *self) {
    if (self) {
        cholmod_l_free_factor(&self->factor, &self->common);
        cholmod_l_finish(&self->common);
        pool_release(&self->pool);
    }
}

Fill sparse_factor_fill(const SparseFactor *self) {
    return (Fill){self->common.lnz, self->common.fl};
}

const int64_t *sparse_factor_order(const SparseFactor *self) {
    return self->factor->Perm;
}

/* Column j of the factor is its pivot, and then L's entries below the diagonal. */
typedef struct {
    int64_t order;
    const int64_t *start;
    const int64_t *length;
    const int64_t *rows;
    const double *values;
} Columns;

static Columns columns_of(const SparseFactor *self) {
    const cholmod_factor *factor = self->factor;
    return (Columns){(int64_t)factor->n, factor->p, factor->nz, factor->i, factor->x};
}

int64_t sparse_factor_run(SparseFactor *self, double *values) {
    self->matrix.xtype = CHOLMOD_REAL;
    self->matrix.x = values;
    const unsigned mode = flush_subnormals();
    const bool has_run = cholmod_l_factorize(&self->matrix, self->factor, &self->common);
    restore_subnormals(mode);
    if (!has_run) {
        out_of_memory(self->pool.context);
        return -1;
    }
    if (self->factor->minor < self->factor->n) {
        return -1;
    }
    self->pool.context->flops += self->common.fl;
    const Columns l = columns_of(self);
    int64_t negative = 0;
    for (int64_t j = 0; j < l.order; j++) {
        const double pivot = l.values[l.start[j]];
        if (!isfinite(pivot)) {
            return -1;
        }
        self->inverse_pivots[j] = 1 / pivot;
        negative += pivot < 0;
    }
    return negative;
}

/* x = L^-1 x, for rows of `width` numbers. cholmod_solve() allocates, and so could fail on one rank. */
INLINED void forward(Columns l, int64_t first_nonzero, int width, double *x) {
    for (int64_t j = first_nonzero; j < l.order; j++) {
        double solved[PANEL];
        row_set(width, -1, x + j * width, solved);
        for (int64_t k = l.start[j] + 1, end = l.start[j] + l.length[j]; k < end; k++) {
            row_add(width, l.values[k], solved, x + l.rows[k] * width);
        }
    }
}

/* x = L^-' diag(weights) x, where NULL is the identity. */
INLINED void backward(Columns l, const double *weights, int width, double *x) {
    for (int64_t j = l.order - 1; j >= 0; j--) {
        double negated[PANEL];
        row_set(width, weights ? -weights[j] : -1, x + j * width, negated);
        for (int64_t k = l.start[j] + 1, end = l.start[j] + l.length[j]; k < end; k++) {
            row_add(width, l.values[k], x + l.rows[k] * width, negated);
        }
        row_set(width, -1, negated, x + j * width);
    }
}

void sparse_solve(const SparseFactor *self, double *x) {
    forward(columns_of(self), 0, 1, x);
    backward(columns_of(self), self->inverse_pivots, 1, x);
}

static Columns first_columns(const SparseFactor *self, int64_t count) {
    Columns l = columns_of(self);
    l.order = count;
    return l;
}

void sparse_solve_forward(const SparseFactor *self, int64_t count, double *x) {
    forward(first_columns(self, count), 0, 1, x);
}

void sparse_solve_backward(const SparseFactor *self, int64_t count, double *x) {
    backward(first_columns(self, count), self->inverse_pivots, 1, x);
}

void sparse_factor_complement(const SparseFactor *self, int64_t count, double *complement, double *work) {
    const Columns l = columns_of(self);
    const int order = (int)(l.order - count);
    array_zero((int64_t)order * order, work);
    for (int64_t j = count; j < l.order; j++) {
        const double root = sqrt(l.values[l.start[j]]);
        for (int64_t k = l.start[j]; k < l.start[j] + l.length[j]; k++) {
            work[l.rows[k] - count + (j - count) * order] = k == l.start[j] ? root : root * l.values[k];
        }
    }
    if (order > 0) {
        dsyrk_("L", "N", &order, &order, &(double){1}, work, &order, &(double){0}, complement, &order, 1, 1);
    }
}

void sparse_solve_root(const SparseFactor *self, Form form, double *x) {
    const Columns l = columns_of(self);
    if (form == PLAIN) {
        forward(l, 0, 1, x);
    }
    for (int64_t j = 0; j < l.order; j++) {
        x[j] *= sqrt(self->inverse_pivots[j]);
    }
    if (form == ADJOINT) {
        backward(l, NULL, 1, x);
    }
}

FOR_EACH_CPU void sparse_solve_panel(const SparseFactor *self, int64_t first_nonzero, double *panel) {
    forward(columns_of(self), first_nonzero, PANEL, panel);
    backward(columns_of(self), self->inverse_pivots, PANEL, panel);
}
