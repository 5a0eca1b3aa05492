/* The factor of M as the R of a QR factorisation of the scaled constraints G'A'. M is never formed, so its
 * condition number is not squared. It needs Nesterov-Todd scaling, and m times dim K numbers. */
#include "schur/backend/backend.h"

#include "base/array.h"
#include "base/comm/comm.h"
#include "base/rates.h"
#include "linalg/grid/factor.h"
#include "product/transfer.h"

#include <limits.h>
#include <math.h>

enum {
    TILE = 48
};

/* The order of the rows is of no account. So each rank lists the independent coordinates that it has, the
 * lists are joined, and equal runs of the result serve as the local arrays of a matrix on a grid of one
 * column. */
typedef struct {
    Pool pool;
    const Program *program;
    const bool *dropped;
    Grid grid;
    Factor matrix;
    int64_t dimension;
    Basis basis;
    Parcel *listed;      /* the part of `packed` that each rank stores */
    Parcel *stored;      /* the part of a local column that each rank lists */
    int64_t *last_run;   /* Each constraint has its last run in the operator plus 1, or 0. */
    int64_t *run_before; /* the same, among the runs before each run */
    double *whole;       /* a vector in the order of the columns */
    double *vector;
    double *packed;
    double *scales;
} Qr;

static void plan_exchange(Qr *qr, int64_t first_own, int64_t height) {
    Context *context = qr->pool.context;
    for (int rank = 0; rank < context->size; rank++) {
        const int64_t count =
            MIN(first_own + qr->basis.count, (rank + 1) * height) - MAX(first_own, rank * height);
        qr->listed[rank].bytes = (size_t)MAX(0, count) * sizeof(double);
    }
    parcels_lay_out(context->size, qr->packed, qr->listed);
    comm_announce(context, qr->listed, qr->stored);
}

static void link_runs(Qr *qr) {
    const Operator *a = &qr->program->a;
    for (int64_t k = 0; k < a->run_count; k++) {
        int64_t *last = &qr->last_run[a->rows->numbers[a->runs[k].constraint]];
        qr->run_before[k] = *last;
        *last = k + 1;
    }
}

static Status create(SchurSetup setup, void **self) {
    const Space *space = setup.program->space;
    Context *context = space->context;
    const int m = (int)MAX(1, setup.program->problem->constraint_count);
    Qr *qr = *self = pool_own(context, sizeof(Qr));
    TRY(agree(context));
    qr->program = setup.program;
    qr->dropped = setup.dropped;
    qr->basis = basis_make(&qr->pool, space);
    const int64_t own_count = qr->basis.count;
    qr->dimension = (int64_t)comm_sum(context, (double)own_count);
    const int64_t height = ((qr->dimension + m) / context->size / TILE + 1) * TILE;
    if (height * MAX(m, context->size) > INT_MAX) {
        return fail(context, ERROR_LIMIT,
                    "QR of the scaled constraints is too large for ScaLAPACK's 32-bit indices on %d ranks",
                    context->size);
    }
    qr->grid = grid_place(context->size, context->size, context->rank);
    grid_open(&qr->grid, context->comm, 0);
    Pool *pool = &qr->pool;
    qr->matrix = factor_make_tall(pool, &qr->grid, (int)height * context->size, m, TILE);
    qr->listed = NEW(pool, Parcel, context->size);
    qr->stored = NEW(pool, Parcel, context->size);
    qr->last_run = NEW(pool, int64_t, m);
    qr->run_before = NEW(pool, int64_t, setup.program->a.run_count);
    qr->whole = NEW(pool, double, m);
    qr->vector = space_new_vector(space, pool);
    qr->packed = NEW(pool, double, own_count);
    qr->scales = NEW(pool, double, m);
    TRY(agree(context));
    link_runs(qr);
    plan_exchange(qr, comm_sum_below(context, own_count), height);
    return OK;
}

/* Sets `whole` to x times the scales. The matrix has a column even without constraints. */
static void gather_scaled(const Qr *qr, Vector x) {
    gather_whole(qr->program, x, qr->whole);
    for (int j = 0; j < qr->matrix.order; j++) {
        qr->whole[j] *= qr->scales[j];
    }
}

static void write_column(Qr *qr, int j, double damping, double *column) {
    const Space *space = qr->program->space;
    Context *context = space->context;
    const int64_t height = qr->matrix.layout.rows;
    array_zero(space->length, qr->vector);
    const Operator *a = &qr->program->a;
    for (int64_t k = qr->last_run[j] - 1; k >= 0 && !qr->dropped[a->runs[k].constraint];
         k = qr->run_before[k] - 1) {
        for (int64_t i = k > 0 ? a->runs[k - 1].end : 0; i < a->runs[k].end; i++) {
            qr->vector[a->terms[i].offset] += a->terms[i].value;
        }
    }
    space_scale_dual(space, qr->vector, qr->vector);
    space_scale_free(space, sqrt(space->free_weight), qr->vector);
    for (int64_t i = 0; i < qr->basis.count; i++) {
        qr->packed[i] = qr->basis.weights[i] * qr->vector[qr->basis.offsets[i]];
    }
    qr->scales[j] = comm_sum(context, array_dot(qr->basis.count, qr->packed, qr->packed));
    scales_from_diagonal(1, &qr->scales[j]);
    array_scale(qr->basis.count, qr->scales[j], qr->packed);
    array_zero(height, column);
    parcels_lay_out(context->size, column, qr->stored);
    comm_exchange(context, qr->listed, qr->stored, NULL, NULL);
    if ((qr->dimension + j) / height == context->rank) {
        column[(qr->dimension + j) % height] = qr->scales[j] > 0 ? damping : 1;
    }
}

static bool factor(void *self, FactorRequest request) {
    Qr *qr = self;
    Context *context = qr->pool.context;
    const int m = qr->matrix.order;
    bool stopped = false;
    const Phase before = clock_enter(&context->clock, PHASE_ASSEMBLY);
    for (int j = 0; j < m && !stopped; j++) {
        write_column(qr, j, fmax(QR_DAMPING, request.shift),
                     (double *)qr->matrix.entries + (int64_t)j * qr->matrix.layout.stride);
        stopped = j % 256 == 255 && pause_for_stop(context, "scaling the constraints", (double)j / m);
    }
    clock_enter(&context->clock, before);
    return !stopped && factor_qr(&qr->matrix);
}

static void solve(void *self, Vector x) {
    Qr *qr = self;
    const int32_t *numbers = qr->program->rows->numbers;
    gather_scaled(qr, x);
    factor_solve(&qr->matrix, qr->whole);
    for (int64_t i = 0; i < x.length; i++) {
        x.values[i] = qr->whole[numbers[i]] * qr->scales[numbers[i]];
    }
}

/* Q R^-' r meets the primal equation to rounding, however ill-conditioned R is. */
static void lift(void *self, Vector r, double *out, double *work) {
    Qr *qr = self;
    const Space *space = qr->program->space;
    const int size = space->context->size;
    gather_scaled(qr, r);
    double *rows = factor_least_norm(&qr->matrix, qr->whole);
    parcels_lay_out(size, rows, qr->stored);
    comm_exchange(space->context, qr->stored, qr->listed, NULL, NULL);
    vector_from_basis(space, qr->basis, qr->packed, out, work);
}

static void destroy(void *self) {
    Qr *qr = self;
    if (qr) {
        grid_close(&qr->grid);
        pool_release(&qr->pool);
    }
}

static const double WORK_COLUMNS = 64;

static BackendCost cost_as_stable(const StableRequest *request) {
    const double rows = request->rows;
    const double m = request->structure->constraints;
    const int ranks = request->ownership->ranks;
    const double bytes = sizeof(double) * rows * (m + WORK_COLUMNS) / ranks;
    const bool fits = fmax(rows, bytes / sizeof(double)) < MOST_INDEX && bytes < request->bytes_allowed;
    const double cost =
        fits ? 2 * rows * m * m + FRAME_SHARE * m * request->ownership->busiest_cost * ranks : INFINITY;
    return (BackendCost){.factor = cost, .elapsed = cost / ranks};
}

const Backend QR_BACKEND = {.cost_as_stable = cost_as_stable,
                            .name = "QR",
                            .create = create,
                            .factor = factor,
                            .solve = solve,
                            .destroy = destroy,
                            .lift = lift};
