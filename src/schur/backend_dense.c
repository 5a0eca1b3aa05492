/* M as one dense matrix on the grid of all ranks, overwritten by its Cholesky factor. */
#include "schur/assembly.h"
#include "schur/backend.h"
#include "schur/dense_sink.h"

typedef struct {
    Pool pool;
    const Analysis *analysis;
    const bool *dropped;
    Grid grid;
    Factor matrix;
    DenseSink sink;
    Assembly assembly;
    double *scales;
    double *vector;
} Dense;

static Status create(SchurSetup setup, void **self) {
    Context *context = setup.data->space->context;
    Dense *dense = *self = pool_own(context, sizeof(Dense));
    TRY(agree(context));
    const int order = MAX(1, setup.analysis->order);
    dense->analysis = setup.analysis;
    dense->dropped = setup.dropped;
    dense->grid = grid_place(context->size, grid_rows_for(context->size), context->rank);
    grid_open(&dense->grid, context->comm, 0);
    dense->matrix = factor_make(&dense->pool, &dense->grid, order, setup.tile);
    dense->sink = dense_sink_make(&dense->pool, &dense->matrix);
    dense->scales = NEW(&dense->pool, double, order);
    dense->vector = NEW(&dense->pool, double, order);
    TRY(agree(context));
    return assembly_create(setup.data->space, setup.problem, setup.analysis, &dense->matrix.layout,
                           &dense->assembly);
}

static bool factor(void *self, FactorRequest request) {
    Dense *dense = self;
    factor_clear(&dense->matrix, request.single);
    if (!assemble(&dense->assembly, &dense->sink.sink)) {
        return false;
    }
    factor_diagonal(&dense->matrix, dense->scales);
    for (int i = 0; i < dense->analysis->constraints; i++) {
        if (dense->dropped[i]) {
            dense->scales[dense->analysis->position[i]] = 0;
        }
    }
    scales_from_diagonal(dense->matrix.order, dense->scales);
    factor_equilibrate(&dense->matrix, dense->scales, 1 + request.shift);
    return factor_cholesky(&dense->matrix);
}

static void solve(void *self, double *x) {
    Dense *dense = self;
    enter_schur_order(dense->analysis, dense->scales, x, dense->vector);
    factor_solve(&dense->matrix, dense->vector);
    leave_schur_order(dense->analysis, dense->scales, dense->vector, x);
}

static int64_t find_weak(void *self, double bound, bool *marks) {
    Dense *dense = self;
    int64_t count = 0;
    factor_diagonal(&dense->matrix, dense->vector);
    for (int i = 0; i < dense->analysis->constraints; i++) {
        const double root = dense->vector[dense->analysis->position[i]];
        marks[i] = root * root < bound;
        count += marks[i];
    }
    return count;
}

static void destroy(void *self) {
    Dense *dense = self;
    if (dense) {
        assembly_destroy(&dense->assembly);
        grid_close(&dense->grid);
        pool_release(&dense->pool);
    }
}

const Backend DENSE_BACKEND = {create, factor, solve, destroy, NULL, find_weak};
