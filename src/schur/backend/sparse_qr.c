/* This does the work of dense_qr.c where each constraint meets few of many small blocks. Their owners
 * scale its parts, and the first rank factors G'A' as a sparse matrix. No block may be on a group. */
#include "schur/backend/backend.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/sparse/sparse_qr.h"
#include "product/transfer.h"

#include <math.h>

/* The scaled part of a constraint fills all the rows of a block, or single rows of a separable one. */
typedef struct {
    int32_t constraint;
    int32_t first_row; /* among those of all ranks */
    int32_t length;
} Segment;

typedef struct {
    int64_t segments;
    int64_t entries;
} Counts;

typedef struct {
    Pool pool;
    SchurSetup setup;
    Basis basis; /* its rows */
    int64_t first_row;
    int64_t *rows_before; /* each block */
    double *vector;
    double *whole; /* a value for every constraint */
    Counts own;
    /* Of this rank, followed on rank 0 by those of the others. */
    int64_t segment_count;
    Segment *segments;
    double *packed; /* their entries, or a value for each row */

    /* Rank 0 has this. Each column ends with its damping. */
    SparsePattern pattern;
    double *values;
    int64_t *places;     /* The segments stand here in the values. */
    int64_t *row_counts; /* Each rank has one. */
    int *columns;        /* Each constraint has one. */
    double *ordered;     /* a value for every column */
    double *scales;
    SparseQr *factors;
} Sparse;

static const Block *block_of_run(const Sparse *qr, int64_t run, const Block *from) {
    const Operator *a = &qr->setup.program->a;
    const int64_t offset = a->terms[a->runs[run].end - 1].offset;
    while (offset >= from->offset + from->shape.length) {
        from++;
    }
    return from;
}

/* Leaves the scaled part of a run's constraint in the block's place in the vector. */
static void scale_run(const Sparse *qr, int64_t run, int64_t first, const Block *block) {
    const Operator *a = &qr->setup.program->a;
    double *own = qr->vector + block->offset;
    array_zero(block->shape.length, own);
    for (int64_t k = first; k < a->runs[run].end && !qr->setup.dropped[a->runs[run].constraint]; k++) {
        qr->vector[a->terms[k].offset] += a->terms[k].value;
    }
    block->cone->scale_dual(block, own, own);
    if (block->kind == CONE_FREE) {
        array_scale(block->shape.length, sqrt(qr->setup.program->space->free_weight), own);
    }
}

/* Counts this rank's segments, and sets them or their values if there is room. */
static Counts list_segments(const Sparse *qr, Segment *segments, double *values) {
    const Space *space = qr->setup.program->space;
    const Operator *a = &qr->setup.program->a;
    const Block *block = space->blocks;
    Counts counts = {0};
    for (int64_t run = 0, first = 0; run < a->run_count; first = a->runs[run++].end) {
        block = block_of_run(qr, run, block);
        const int64_t *rows = qr->rows_before + (block - space->blocks);
        const bool is_separable = traits_of(block->kind)->is_separable;
        const int64_t length = is_separable ? 1 : rows[1] - rows[0];
        if (values) {
            scale_run(qr, run, first, block);
        }
        for (int64_t k = first; k < (is_separable ? a->runs[run].end : first + 1); k++) {
            const int64_t top = rows[0] + (is_separable ? a->terms[k].offset - block->offset : 0);
            if (segments) {
                segments[counts.segments] = (Segment){a->rows->numbers[a->runs[run].constraint],
                                                      (int32_t)(qr->first_row + top), (int32_t)length};
            }
            for (int64_t i = 0; values && i < length; i++) {
                values[counts.entries + i] =
                    qr->basis.weights[top + i] * qr->vector[qr->basis.offsets[top + i]];
            }
            counts.segments++;
            counts.entries += length;
        }
    }
    return counts;
}

/* Rank 0 has room for the items of all ranks, and its own come first. */
static void gather_items(Context *context, void *items, size_t own_bytes) {
    if (context->rank != 0) {
        comm_send(context, items, own_bytes, 0);
    }
    for (int rank = 1; context->rank == 0 && rank < context->size; rank++) {
        own_bytes += comm_receive(context, (char *)items + own_bytes, rank);
    }
}

/* One row stands for each block, which makes this far cheaper than an ordering of the matrix itself. */
static Status order_columns(const Sparse *qr, int64_t rows) {
    SCOPED(pool_release) Pool scratch = {.context = qr->pool.context};
    int64_t *constraints = NEW(&scratch, int64_t, qr->segment_count);
    int64_t *couplings = NEW(&scratch, int64_t, qr->segment_count);
    TRY(scratch.context->error);
    for (int64_t k = 0; k < qr->segment_count; k++) {
        constraints[k] = qr->segments[k].constraint;
        couplings[k] = qr->segments[k].first_row;
    }
    const int64_t m = qr->setup.structure->constraints;
    SparsePattern meetings;
    TRY(sparse_pattern_of(&scratch, MAX(rows, m), qr->segment_count, constraints, couplings, &meetings));
    meetings.rows = m;
    Fill fill;
    return sparse_order_product(meetings, ORDER_MINIMUM_DEGREE, 0, qr->columns, &fill)
               ? OK
               : fail(scratch.context, ERROR_MEMORY, "out of memory for ordering a sparse QR factorisation");
}

static Status lay_out_columns(Sparse *qr, int64_t count, int64_t rows) {
    Pool *pool = &qr->pool;
    const int64_t m = qr->setup.structure->constraints;
    int64_t *next = NEW(pool, int64_t, m + 2);
    qr->pattern = (SparsePattern){rows + m, m, next, NEW(pool, int64_t, count + m)};
    qr->values = NEW(pool, double, count + m);
    qr->places = NEW(pool, int64_t, qr->segment_count);
    qr->columns = NEW(pool, int, m);
    qr->ordered = NEW(pool, double, m);
    qr->scales = NEW(pool, double, m);
    TRY(pool->context->error);
    TRY(order_columns(qr, rows));
    for (int64_t k = 0; k < qr->segment_count; k++) {
        next[qr->columns[qr->segments[k].constraint] + 2] += qr->segments[k].length;
    }
    for (int64_t j = 0; j < m; j++) {
        next[j + 2] += next[j + 1] + 1;
    }
    for (int64_t k = 0; k < qr->segment_count; k++) {
        const Segment segment = qr->segments[k];
        int64_t *end = &next[qr->columns[segment.constraint] + 1];
        qr->places[k] = *end;
        for (int64_t i = 0; i < segment.length; i++) {
            qr->pattern.index[(*end)++] = segment.first_row + i;
        }
    }
    for (int64_t j = 0; j < m; j++) {
        qr->pattern.index[next[j + 1]++] = rows + j;
    }
    qr->factors = sparse_qr_create(pool->context, qr->pattern, qr->values);
    return pool->context->error;
}

static Status number_rows(Sparse *qr) {
    const Space *space = qr->setup.program->space;
    Pool *pool = &qr->pool;
    qr->basis = basis_make(pool, space);
    qr->first_row = comm_sum_below(pool->context, qr->basis.count);
    qr->rows_before = NEW(pool, int64_t, space->block_count + 1);
    qr->row_counts = NEW(pool, int64_t, pool->context->size);
    TRY(agree(pool->context));
    comm_gather_all(pool->context, &qr->basis.count, sizeof qr->basis.count, qr->row_counts);
    for (int64_t k = 0, row = 0; k < space->block_count; k++) {
        while (row < qr->basis.count &&
               qr->basis.offsets[row] < space->blocks[k].offset + space->blocks[k].shape.length) {
            row++;
        }
        qr->rows_before[k + 1] = row;
    }
    return OK;
}

static Status create(SchurSetup setup, void **self) {
    Context *context = setup.program->space->context;
    const int64_t m = setup.structure->constraints;
    Sparse *qr = *self = pool_own(context, sizeof *qr);
    TRY(agree(context));
    qr->setup = setup;
    TRY(number_rows(qr));
    qr->own = list_segments(qr, NULL, NULL);
    const int64_t rows = (int64_t)comm_sum(context, (double)qr->basis.count);
    const Counts all = {(int64_t)comm_sum(context, (double)qr->own.segments),
                        (int64_t)comm_sum(context, (double)qr->own.entries)};
    const bool is_first = context->rank == 0;
    qr->segment_count = is_first ? all.segments : qr->own.segments;
    qr->segments = NEW(&qr->pool, Segment, qr->segment_count);
    qr->packed =
        NEW(&qr->pool, double, is_first ? MAX(all.entries, rows + m) : MAX(qr->own.entries, qr->basis.count));
    qr->vector = space_new_vector(setup.program->space, &qr->pool);
    qr->whole = NEW(&qr->pool, double, m);
    TRY(agree(context));
    list_segments(qr, qr->segments, NULL);
    gather_items(context, qr->segments, (size_t)qr->own.segments * sizeof *qr->segments);
    if (is_first) {
        lay_out_columns(qr, all.entries, rows);
    }
    return agree(context);
}

static void equilibrate_and_factor(const Sparse *qr, double damping) {
    const int64_t *start = qr->pattern.start;
    const int64_t m = qr->pattern.columns;
    for (int64_t k = 0, first = 0; k < qr->segment_count; first += qr->segments[k++].length) {
        array_copy(qr->segments[k].length, qr->packed + first, qr->values + qr->places[k]);
    }
    for (int64_t j = 0; j < m; j++) {
        double *column = qr->values + start[j];
        const int64_t length = start[j + 1] - start[j] - 1;
        qr->scales[j] = array_dot(length, column, column);
        scales_from_diagonal(1, &qr->scales[j]);
        array_scale(length, qr->scales[j], column);
        column[length] = qr->scales[j] > 0 ? damping : 1;
    }
    sparse_qr_run(qr->factors);
}

static bool factor(void *self, FactorRequest request) {
    const Sparse *qr = self;
    Context *context = qr->pool.context;
    const Phase before = clock_enter(&context->clock, PHASE_ASSEMBLY);
    list_segments(qr, NULL, qr->packed);
    gather_items(context, qr->packed, (size_t)qr->own.entries * sizeof *qr->packed);
    clock_enter(&context->clock, before);
    if (should_stop(context)) {
        return false;
    }
    if (context->rank == 0) {
        equilibrate_and_factor(qr, fmax(QR_DAMPING, request.shift));
    }
    return agree(context) == OK;
}

static void enter_columns(const Sparse *qr) {
    for (int64_t i = 0; i < qr->pattern.columns; i++) {
        qr->ordered[qr->columns[i]] = qr->scales[qr->columns[i]] * qr->whole[i];
    }
}

static void leave_columns(const Sparse *qr) {
    for (int64_t i = 0; i < qr->pattern.columns; i++) {
        qr->whole[i] = qr->scales[qr->columns[i]] * qr->ordered[qr->columns[i]];
    }
}

static void solve(void *self, Vector x) {
    const Sparse *qr = self;
    gather_whole(qr->setup.program, x, qr->whole);
    if (qr->factors) {
        enter_columns(qr);
        sparse_qr_solve(qr->factors, qr->ordered);
        leave_columns(qr);
    }
    comm_broadcast(qr->pool.context, qr->whole, (size_t)qr->setup.structure->constraints * sizeof(double), 0);
    for (int64_t i = 0; i < x.length; i++) {
        x.values[i] = qr->whole[qr->setup.program->rows->numbers[i]];
    }
}

static void lift(void *self, Vector r, double *out, double *work) {
    const Sparse *qr = self;
    const Space *space = qr->setup.program->space;
    Context *context = space->context;
    gather_whole(qr->setup.program, r, qr->whole);
    if (qr->factors) {
        enter_columns(qr);
        sparse_qr_least_norm(qr->factors, qr->ordered, qr->packed);
        for (int64_t rank = 1, first = qr->basis.count; rank < context->size;
             first += qr->row_counts[rank++]) {
            comm_send_known(context, qr->packed + first, (size_t)qr->row_counts[rank] * sizeof(double),
                            (int)rank);
        }
    } else {
        comm_receive_known(context, qr->packed, (size_t)qr->basis.count * sizeof(double), 0);
    }
    vector_from_basis(space, qr->basis, qr->packed, out, work);
}

static void destroy(void *self) {
    Sparse *qr = self;
    if (qr) {
        sparse_qr_destroy(qr->factors);
        pool_release(&qr->pool);
    }
}

/* An entry, its indices and its copies; and the reflectors and fronts that go with one of R. */
static const double BYTES_PER_SPARSE_ENTRY = 64;
static const double BYTES_PER_ENTRY_OF_R = 60;

/* A sparse factorisation cannot be stopped, so it may take only so many iterations' time. */
static const double UNBROKEN_ITERATIONS = 20;

/* R has the pattern of M's sparse factor, but for a border. The other ranks wait while one factors. */
static BackendCost cost_as_stable(const StableRequest *request) {
    const double rows = request->rows;
    const SchurStructure *structure = request->structure;
    double sums[3] = {0, 0, 0}; /* the entries, the flops in the blocks' fronts, and the cost of scaling */
    for (const HeldLoad *held = structure->loads; held < structure->loads + structure->load_count; held++) {
        const BlockSpec spec = request->problem->blocks[held->block];
        const double count = held->load.constraints;
        const bool is_separable = traits_of(spec.kind)->is_separable;
        const double entries = is_separable ? held->load.entries : count * (double)dimension_of(spec);
        sums[0] += request->ownership->owners[held->block].ranks > 1 ? INFINITY : entries;
        sums[1] += is_separable ? 0 : 2 * entries * count;
        sums[2] += count * (is_separable ? spec.order : FRAME_SHARE * block_cost(spec, SCALING_NT));
    }
    comm_reduce(request->context, sums, COUNT_OF(sums), MPI_SUM);
    const double bytes = BYTES_PER_SPARSE_ENTRY * sums[0] + BYTES_PER_ENTRY_OF_R * structure->fill.entries;
    const double alone = COST_SUPERNODAL_FLOP * (sums[1] + 2 * structure->fill.flops) +
                         COST_SUPERNODAL_ENTRY * (sums[0] + structure->fill.entries);
    const bool fits = request->is_sparse && !has_border(structure) && rows < MOST_INDEX;
    const bool ends_soon = alone < COST_BETWEEN_PAUSES + UNBROKEN_ITERATIONS * request->iteration_cost;
    const double serial = fits && ends_soon && bytes < request->bytes_allowed_on_first ? alone : INFINITY;
    return (BackendCost){.factor = serial + sums[2], .elapsed = serial + sums[2] / request->ownership->ranks};
}

const Backend SPARSE_QR_BACKEND = {.cost_as_stable = cost_as_stable,
                                   .name = "sparse QR",
                                   .create = create,
                                   .factor = factor,
                                   .solve = solve,
                                   .destroy = destroy,
                                   .lift = lift};
