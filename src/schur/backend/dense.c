/* M as one dense matrix on the grid of all ranks, overwritten by its Cholesky factor. */
#include "base/rates.h"
#include "schur/assembly/assembly.h"
#include "schur/assembly/dense_target.h"
#include "schur/backend/backend.h"

typedef struct {
    Pool pool;
    SchurSetup setup;
    Grid grid;
    Factor matrix;
    DenseTarget target;
    Assembly assembly;
    double *scales;
    double *vector;
    bool is_claimed;
} Dense;

/* The time on a grid of several rows over an even share of one rank's: its tiles are smaller, and each panel
 * travels both ways. */
static const double LOSS_ON_A_GRID = 1.6;

static BackendCost cost(double m, Fill fill, int ranks) {
    (void)fill;
    const double factor = m * m * (m / 3 + COST_DENSE_ENTRY);
    return (BackendCost){factor, COST_DENSE_SOLVE_ENTRY * m * m,
                         (grid_rows_for(ranks) > 1 ? LOSS_ON_A_GRID : 1) * factor / ranks};
}

static double bytes(const SchurStructure *structure, int ranks, int rank) {
    const Grid grid = grid_place(ranks, grid_rows_for(ranks), rank);
    const Layout layout = layout_make(&grid, structure->order, structure->order, structure->tile);
    const double panels = (double)factor_work_length(&layout, structure->order);
    const double messages = grid.rows > 1 ? 2.5 * (double)dense_target_capacity(structure->order) : 0;
    return sizeof(double) * ((double)layout.rows * layout.columns + panels + messages);
}

static Status create(SchurSetup setup, void **self) {
    Context *context = setup.program->space->context;
    Dense *dense = *self = pool_own(context, sizeof(Dense));
    TRY(agree(context));
    const int order = MAX(1, setup.structure->order);
    dense->setup = setup;
    dense->grid = grid_place(context->size, grid_rows_for(context->size), context->rank);
    grid_open(&dense->grid, context->comm, 0);
    dense->matrix = factor_make(&dense->pool, &dense->grid, order, setup.structure->tile);
    dense->target = dense_target_make(&dense->pool, &dense->matrix);
    dense->scales = NEW(&dense->pool, double, order);
    dense->vector = NEW(&dense->pool, double, order);
    TRY(agree(context));
    return assembly_create(setup.program->space, setup.program->problem, setup.structure,
                           &dense->matrix.layout, &dense->assembly);
}

static bool factor(void *self, FactorRequest request) {
    Dense *dense = self;
    dense->is_claimed = dense->is_claimed || factor_claim(&dense->matrix);
    if (!dense->is_claimed) {
        return false;
    }
    factor_clear(&dense->matrix, request.single);
    if (!assemble(&dense->assembly, rounding_shift(request), &dense->target.target)) {
        return false;
    }
    factor_diagonal(&dense->matrix, dense->scales);
    for (int i = 0; i < dense->setup.structure->constraints; i++) {
        if (dense->setup.dropped[i]) {
            dense->scales[dense->setup.structure->position[i]] = 0;
        }
    }
    scales_from_diagonal(dense->matrix.order, dense->scales);
    factor_equilibrate(&dense->matrix, dense->scales, 1 + request.shift);
    return factor_cholesky(&dense->matrix);
}

static void solve(void *self, Vector x) {
    Dense *dense = self;
    enter_schur_order(dense->setup, dense->scales, x, dense->vector);
    factor_solve(&dense->matrix, dense->vector);
    leave_schur_order(dense->setup, dense->scales, dense->vector, x);
}

static int64_t find_weak(void *self, double bound, bool *marks) {
    Dense *dense = self;
    int64_t count = 0;
    factor_diagonal(&dense->matrix, dense->vector);
    for (int i = 0; i < dense->setup.structure->constraints; i++) {
        const double root = dense->vector[dense->setup.structure->position[i]];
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

const Backend DENSE_BACKEND = {
    .name = "dense",
    .rows = SET_WHOLE,
    .has_single = true,
    .wishes = 1 << SCHUR_AUTO | 1 << SCHUR_DENSE,
    .cost = cost,
    .bytes = bytes,
    .create = create,
    .factor = factor,
    .solve = solve,
    .destroy = destroy,
    .find_weak = find_weak,
};
