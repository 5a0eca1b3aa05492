#include "linalg/sparse/sparse.h"

#include "base/array.h"
#include "linalg/dense/subnormals.h"
#include "linalg/fortran.h"
#include "linalg/sparse/metis_signals.h"

#include <cholmod.h>
#include <math.h>
#include <string.h>

_Static_assert(sizeof(SuiteSparse_long) == sizeof(int64_t), "CHOLMOD reads our indices in place");

struct SparseFactor {
    Pool pool;
    cholmod_common common;
    cholmod_sparse matrix;
    cholmod_factor *factor; /* Only its pattern is used. */
    Repeats repeats;
    Supernodes numbers; /* The first run makes these two. */
    int64_t *places;    /* Each entry of the matrix stands here in the numbers, or has -1. */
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
    common->supernodal = CHOLMOD_SIMPLICIAL;
}

static cholmod_sparse view_of(SparsePattern pattern, bool symmetric) {
    return (cholmod_sparse){
        .nrow = (size_t)pattern.rows,
        .ncol = (size_t)pattern.columns,
        .nzmax = (size_t)pattern.start[pattern.columns],
        .p = pattern.start,
        .i = pattern.index,
        .stype = -symmetric,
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

/* Nested dissection calls METIS. */
static cholmod_factor *analyse_pattern(cholmod_sparse *matrix, cholmod_common *common) {
    SCOPED(restore_signal_actions) const SignalActions actions = save_signal_actions();
    return cholmod_l_analyze(matrix, common);
}

bool sparse_order_product(SparsePattern b, Ordering ordering, int64_t smallest_part, int *position,
                          Fill *fill) {
    cholmod_common common;
    start_cholmod(ordering, &common);
    common.method[0].nd_small = (size_t)smallest_part;
    cholmod_sparse matrix = view_of(b, false);
    cholmod_factor *factor = analyse_pattern(&matrix, &common);
    const bool ordered = factor != NULL;
    if (factor) {
        for (int k = 0; k < b.rows; k++) {
            position[((const int64_t *)factor->Perm)[k]] = k;
        }
        *fill = (Fill){common.lnz, .flops = common.fl};
    }
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
    return ordered;
}

/* Each column comes before its parent. `paths` is workspace. */
static Fill fill_of_tree(int64_t order, const int64_t *parents, const int64_t *counts, double *paths) {
    Fill fill = {0};
    double dearest = 0;
    for (int64_t j = 0; j < order; j++) {
        const double count = (double)counts[j];
        const double path = paths[j] + supernodes_cost(1, (Fill){count, .flops = count * count});
        double *above = parents[j] < 0 ? &dearest : &paths[parents[j]];
        *above = fmax(*above, path);
        fill.entries += count;
        fill.flops += count * count;
    }
    fill.share_off_path = order > 0 ? 1 - dearest / supernodes_cost((double)order, fill) : 0;
    return fill;
}

Status sparse_fill_in_order(Context *context, SparsePattern b, int64_t *order, Fill *fill) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const int64_t n = b.rows;
    int64_t *parents = NEW(&pool, int64_t, n);
    int64_t *counts = NEW(&pool, int64_t, n);
    int64_t *work = NEW(&pool, int64_t, 3 * n);
    double *paths = NEW(&pool, double, n);
    TRY(context->error);
    cholmod_common common;
    start_cholmod(ORDER_AS_GIVEN, &common);
    cholmod_sparse matrix = view_of(b, false);
    const bool is_known = cholmod_l_analyze_ordering(&matrix, CHOLMOD_GIVEN, order, NULL, 0, parents, work,
                                                     counts, work + n, work + 2 * n, &common);
    cholmod_l_finish(&common);
    TRY(is_known ? OK : out_of_memory(context));
    *fill = fill_of_tree(n, parents, counts, paths);
    return OK;
}

bool sparse_order_with_last(SparsePattern b, int64_t *is_last, int64_t *order, Fill *fill) {
    cholmod_common common;
    start_cholmod(ORDER_AS_GIVEN, &common);
    cholmod_sparse matrix = view_of(b, false);
    matrix.sorted = false;
    /* CHOLMOD 3's wrapper points into its workspace, and then regrows that if B is wide. */
    const bool ordered =
        cholmod_l_allocate_work((size_t)b.rows, (size_t)MAX(4 * b.rows, b.columns), 0, &common) &&
        cholmod_l_camd(&matrix, NULL, 0, is_last, order, &common);
    *fill = (Fill){common.lnz, .flops = common.fl};
    cholmod_l_finish(&common);
    return ordered;
}

static SparseFactor *analyse(Context *context, cholmod_sparse matrix, Ordering ordering, Repeats repeats) {
    SparseFactor *self = pool_own(context, sizeof *self);
    if (!self) {
        return NULL;
    }
    start_cholmod(ordering, &self->common);
    self->common.supernodal = CHOLMOD_SUPERNODAL;
    /* Merging supernodes stores zeros, which every solve reads; CHOLMOD's own limits allow far more. */
    memcpy(self->common.nrelax, (size_t[]){0, 4, 16}, sizeof self->common.nrelax);
    memcpy(self->common.zrelax, (double[]){0.25, 0.1, 0.03}, sizeof self->common.zrelax);
    self->matrix = matrix;
    self->repeats = repeats;
    self->factor = analyse_pattern(&self->matrix, &self->common);
    if (!self->factor) {
        out_of_memory(context);
        sparse_factor_destroy(self);
        return NULL;
    }
    return self;
}

SparseFactor *sparse_factor_create(Context *context, SparsePattern pattern, Ordering ordering,
                                   Repeats repeats) {
    return analyse(context, view_of(pattern, true), ordering, repeats);
}

SparseFactor *sparse_factor_of_product(Context *context, SparsePattern b, Repeats repeats) {
    cholmod_sparse matrix = view_of(b, false);
    matrix.sorted = false;
    return analyse(context, matrix, ORDER_MINIMUM_DEGREE, repeats);
}

void sparse_factor_destroy(SparseFactor *self) {
    if (self) {
        cholmod_l_free_factor(&self->factor, &self->common);
        cholmod_l_finish(&self->common);
        pool_release(&self->pool);
    }
}

Fill sparse_factor_fill(const SparseFactor *self) {
    return (Fill){self->common.lnz, .flops = self->common.fl};
}

const int64_t *sparse_factor_order(const SparseFactor *self) {
    return self->factor->Perm;
}

SupernodePattern sparse_factor_supernodes(const SparseFactor *self) {
    const cholmod_factor *l = self->factor;
    return (SupernodePattern){(int64_t)l->nsuper, l->super, l->pi, l->px, l->s};
}

static int64_t order_of(const SparseFactor *self) {
    return (int64_t)self->factor->n;
}

static Status make_room(SparseFactor *self, const cholmod_sparse *matrix) {
    const int64_t *start = matrix->p;
    const int64_t *rows = matrix->i;
    SCOPED(pool_release) Pool scratch = {.context = self->pool.context};
    int64_t *position = NEW(&scratch, int64_t, order_of(self));
    int64_t *places = NEW(&self->pool, int64_t, start[order_of(self)]);
    const SupernodePattern pattern = sparse_factor_supernodes(self);
    TRY(supernodes_create(&self->pool, pattern, self->repeats == REPEATED_BY_OTHERS, &self->numbers));
    for (int64_t k = 0; k < order_of(self); k++) {
        position[sparse_factor_order(self)[k]] = k;
    }
    for (int64_t j = 0; j < order_of(self); j++) {
        for (int64_t k = start[j]; k < start[j + 1]; k++) {
            const int64_t i = position[rows[k]];
            places[k] =
                rows[k] < j ? -1 : supernodes_place(&self->numbers, MAX(i, position[j]), MIN(i, position[j]));
        }
    }
    self->places = places;
    return OK;
}

static Status load_values(SparseFactor *self, const cholmod_sparse *matrix) {
    TRY(!matrix ? out_of_memory(self->pool.context) : self->places ? OK : make_room(self, matrix));
    const int64_t count = ((const int64_t *)matrix->p)[order_of(self)];
    supernodes_clear(&self->numbers);
    for (int64_t k = 0; k < count; k++) {
        if (self->places[k] >= 0) {
            self->numbers.values[self->places[k]] = ((const double *)matrix->x)[k];
        }
    }
    return OK;
}

int64_t sparse_factor_run(SparseFactor *self, double *values, Persistence persistence) {
    self->matrix.xtype = CHOLMOD_REAL;
    self->matrix.x = values;
    const bool is_product = self->matrix.stype == 0;
    cholmod_sparse *product = is_product ? cholmod_l_aat(&self->matrix, NULL, 0, 1, &self->common) : NULL;
    const Status status = load_values(self, is_product ? product : &self->matrix);
    cholmod_l_free_sparse(&product, &self->common);
    const unsigned mode = flush_subnormals();
    Context *watcher = persistence == UNTIL_A_STOP ? self->pool.context : NULL;
    const int64_t negative = status == OK ? supernodes_factor(&self->numbers, order_of(self), watcher) : -1;
    restore_subnormals(mode);
    self->pool.context->flops += self->numbers.flops;
    return negative;
}

double sparse_factor_pivot(const SparseFactor *self, int64_t k) {
    return 1 / self->numbers.inverse_pivots[k];
}

void sparse_solve(const SparseFactor *self, double *x) {
    sparse_solve_forward(self, order_of(self), x);
    sparse_solve_backward(self, order_of(self), x);
}

void sparse_solve_forward(const SparseFactor *self, int64_t count, double *x) {
    supernodes_forward(&self->numbers, count, x);
}

void sparse_solve_backward(const SparseFactor *self, int64_t count, double *x) {
    supernodes_backward(&self->numbers, count, self->numbers.inverse_pivots, x);
}

/* The pivot, and then L's entries below the diagonal. */
typedef struct {
    int64_t length;
    const int64_t *rows;
    const double *values;
} Column;

INLINED Column column_at(const SparseFactor *self, int64_t j) {
    const Supernode node = supernode_at(&self->numbers, self->numbers.node_of[j]);
    const int64_t k = j - node.first;
    return (Column){node.height - k, node.rows + k, node.values + k * (node.height + 1)};
}

void sparse_factor_complement(const SparseFactor *self, int64_t count, double *complement, double *work) {
    const int order = (int)(order_of(self) - count);
    array_zero((int64_t)order * order, work);
    for (int64_t j = 0; j < order; j++) {
        const Column l = column_at(self, count + j);
        const double root = sqrt(l.values[0]);
        for (int64_t k = 0; k < l.length; k++) {
            work[l.rows[k] - count + j * order] = k == 0 ? root : root * l.values[k];
        }
    }
    if (order > 0) {
        dsyrk_("L", "N", &order, &order, &(double){1}, work, &order, &(double){0}, complement, &order, 1, 1);
    }
}

void sparse_solve_root(const SparseFactor *self, Form form, double *x) {
    supernodes_forward(&self->numbers, form == PLAIN ? order_of(self) : 0, x);
    for (int64_t j = 0; j < order_of(self); j++) {
        x[j] *= sqrt(self->numbers.inverse_pivots[j]);
    }
    supernodes_backward(&self->numbers, form == ADJOINT ? order_of(self) : 0, NULL, x);
}

FOR_EACH_CPU static void cloned_sparse_solve_panel(const SparseFactor *self, int64_t first_nonzero,
                                                   double *panel) {
    double negated[PANEL];
    for (int64_t j = first_nonzero; j < order_of(self); j++) {
        const Column l = column_at(self, j);
        row_set(PANEL, -1, panel + j * PANEL, negated);
        for (int64_t k = 1; k < l.length; k++) {
            row_add(PANEL, l.values[k], negated, panel + l.rows[k] * PANEL);
        }
    }
    for (int64_t j = order_of(self) - 1; j >= 0; j--) {
        const Column l = column_at(self, j);
        row_set(PANEL, -self->numbers.inverse_pivots[j], panel + j * PANEL, negated);
        for (int64_t k = 1; k < l.length; k++) {
            row_add(PANEL, l.values[k], panel + l.rows[k] * PANEL, negated);
        }
        row_set(PANEL, -1, negated, panel + j * PANEL);
    }
}

void sparse_solve_panel(const SparseFactor *self, int64_t first_nonzero, double *panel) {
    cloned_sparse_solve_panel(self, first_nonzero, panel);
}
