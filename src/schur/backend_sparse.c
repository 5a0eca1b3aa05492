/* M as a sparse matrix, factored by MUMPS from each rank's own entries. */
#include "schur/backend.h"
#include "schur/sparse_sink.h"

#include "base/array.h"
#include "base/team.h"
#include "schur/small_factor.h"

#include <dmumps_c.h>
#include <math.h>

/* MUMPS's manual counts from 1. */
#define ICNTL(i) icntl[(i)-1]
#define CNTL(i) cntl[(i)-1]
#define INFOG(i) infog[(i)-1]

enum {
    JOB_START = -1,
    JOB_END = -2,
    JOB_ANALYSE = 1,
    JOB_FACTOR = 2,
    JOB_SOLVE = 3,
};

/* Without its border M may be singular, and MUMPS is told not to pivot. */
static const double BORDERED_SHIFT = 1e-13;
static const double COST_WORTH_ANNOUNCING = 5e11;

typedef struct {
    Pool pool;
    const Analysis *analysis;
    Assembly assembly;
    SparseSink pattern;
    SmallFactor *small; /* if MUMPS is not used */
    DMUMPS_STRUC_C mumps;
    bool started;
    bool analysed;
    double *scales;
    double *vector;
} Sparse;

static int run(Sparse *sparse, int job) {
    sparse->mumps.job = job;
    dmumps_c(&sparse->mumps);
    return sparse->mumps.INFOG(1);
}

static bool give_up(Sparse *sparse) {
    const int error = sparse->mumps.INFOG(1);
    const bool memory = error == -5 || error == -7 || error == -13 || error == -19;
    fail(sparse->pool.context, memory ? ERROR_MEMORY : ERROR_LIMIT,
         "%sMUMPS failed with INFOG(1) = %d and INFOG(2) = %d", memory ? "out of memory: " : "", error,
         sparse->mumps.INFOG(2));
    return false;
}

static Status create(SchurSetup setup, void **self) {
    Context *context = setup.data->space->context;
    Sparse *sparse = *self = pool_own(context, sizeof(Sparse));
    TRY(agree(context));
    sparse->analysis = setup.analysis;
    sparse->scales = NEW(&sparse->pool, double, setup.analysis->order);
    sparse->vector = NEW(&sparse->pool, double, setup.analysis->order);
    TRY(agree(context));
    return assembly_create(setup.data->space, setup.problem, setup.analysis, NULL, &sparse->assembly);
}

static void configure(Sparse *sparse) {
    DMUMPS_STRUC_C *mumps = &sparse->mumps;
    mumps->ICNTL(1) = mumps->ICNTL(2) = mumps->ICNTL(3) = -1; /* silence */
    mumps->ICNTL(4) = 0;
    mumps->ICNTL(6) = 0;  /* no permutation by value */
    mumps->ICNTL(7) = 1;  /* the order is given */
    mumps->ICNTL(8) = 0;  /* already scaled */
    mumps->ICNTL(12) = 1; /* no ordering for 2 x 2 pivots */
    mumps->ICNTL(18) = 3; /* distributed entries, summed where they overlap */
    mumps->ICNTL(28) = 1; /* analysis on one rank, which is repeatable */
    if (mumps->sym == 2) {
        mumps->ICNTL(13) = 1; /* a ScaLAPACK root would hide its negative pivots */
        mumps->CNTL(1) = 0;
    }
    mumps->n = sparse->analysis->order;
    mumps->nnz_loc = sparse->pattern.start[mumps->n];
    mumps->a_loc = sparse->pattern.values;
    mumps->rhs = sparse->vector;
}

static bool analyse_pattern(Sparse *sparse) {
    Context *context = sparse->pool.context;
    DMUMPS_STRUC_C *mumps = &sparse->mumps;
    const SparseSink *pattern = &sparse->pattern;
    const int order = sparse->analysis->order;
    if (!sparse_sink_create(&sparse->pool, &sparse->assembly, &sparse->pattern)) {
        return false;
    }
    if (sparse->analysis->small) {
        sparse->small = small_factor_create(context, order, pattern);
        sparse->analysed = context->error == OK;
        return sparse->analysed;
    }
    MUMPS_INT *rows = NEW(&sparse->pool, MUMPS_INT, pattern->start[order]);
    MUMPS_INT *columns = NEW(&sparse->pool, MUMPS_INT, pattern->start[order]);
    MUMPS_INT *as_they_are = NEW(&sparse->pool, MUMPS_INT, order);
    if (agree(context) != OK) {
        return false;
    }
    for (int j = 0; j < order; j++) {
        as_they_are[j] = j + 1;
        for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++) {
            rows[k] = pattern->rows[k] + 1;
            columns[k] = j + 1;
        }
    }
    mumps->comm_fortran = (MUMPS_INT)MPI_Comm_c2f(context->comm);
    mumps->par = 1;
    mumps->sym = order > sparse->analysis->constraints ? 2 : 1;
    sparse->started = run(sparse, JOB_START) >= 0;
    configure(sparse);
    mumps->irn_loc = rows;
    mumps->jcn_loc = columns;
    mumps->perm_in = as_they_are;
    sparse->analysed = sparse->started && run(sparse, JOB_ANALYSE) >= 0;
    return sparse->analysed || give_up(sparse);
}

/* Scales by the diagonal that M would have with its border eliminated. */
static void equilibrate(Sparse *sparse, double shift) {
    const SparseSink *pattern = &sparse->pattern;
    const int order = sparse->analysis->order;
    const int m = sparse->analysis->constraints;
    double *scales = sparse->scales;
    for (int j = 0; j < order; j++) {
        const int64_t first = pattern->start[j];
        int64_t end = pattern->start[j + 1];
        scales[j] = first < end && pattern->rows[first] == j ? fabs(pattern->values[first]) : 0;
        for (; j < m && end > first && pattern->rows[end - 1] >= m; end--) {
            scales[j] += pattern->values[end - 1] * pattern->values[end - 1];
        }
    }
    team_reduce(sparse->pool.context, scales, order, MPI_SUM);
    scales_from_diagonal(order, scales);
    for (int j = 0; j < order; j++) {
        for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++) {
            pattern->values[k] *= scales[j] * scales[pattern->rows[k]];
        }
        if (pattern->keeps_diagonal[j] && j < m) {
            pattern->values[pattern->start[j]] += scales[j] == 0 ? 1 : shift;
        }
    }
}

static bool lacks_workspace(int error) {
    return error == -8 || error == -9 || error == -14 || error == -15 || error == -17 || error == -20;
}

static bool factor(void *self, FactorRequest request) {
    Sparse *sparse = self;
    Context *context = sparse->pool.context;
    const Analysis *analysis = sparse->analysis;
    if (!sparse->analysed && !analyse_pattern(sparse)) {
        return false;
    }
    array_zero(sparse->pattern.start[analysis->order], sparse->pattern.values);
    if (!assemble(&sparse->assembly, &sparse->pattern.sink)) {
        return false;
    }
    const int border = analysis->order - analysis->constraints;
    equilibrate(sparse, border > 0 ? fmax(request.shift, BORDERED_SHIFT) : request.shift);
    if (sparse->small) {
        return small_factor_run(sparse->small, &sparse->pattern) == analysis->negative_pivots;
    }
    if (analysis->factor_cost > COST_WORTH_ANNOUNCING * context->size) {
        log_line(context, "      ... factoring, about %.1e operations", analysis->factor_flops);
    }
    int error = run(sparse, JOB_FACTOR);
    for (int retry = 0; retry < 6 && lacks_workspace(error); retry++) {
        sparse->mumps.ICNTL(14) = 2 * sparse->mumps.ICNTL(14) + 20; /* percent to spare */
        error = run(sparse, JOB_FACTOR);
    }
    if (error == -10 || error == -40) { /* singular, or indefinite */
        return false;
    }
    context->flops += sparse->mumps.rinfo[2];
    return error >= 0 ? sparse->mumps.INFOG(12) == analysis->negative_pivots : give_up(sparse);
}

static void solve(void *self, double *x) {
    Sparse *sparse = self;
    const Analysis *analysis = sparse->analysis;
    enter_schur_order(analysis, sparse->scales, x, sparse->vector);
    if (sparse->small) {
        small_factor_solve(sparse->small, sparse->vector);
    } else {
        if (run(sparse, JOB_SOLVE) < 0) {
            give_up(sparse);
        }
        team_broadcast(sparse->pool.context, sparse->vector, (size_t)analysis->order * sizeof(double), 0);
    }
    leave_schur_order(analysis, sparse->scales, sparse->vector, x);
}

static void destroy(void *self) {
    Sparse *sparse = self;
    if (sparse) {
        if (sparse->started) {
            run(sparse, JOB_END);
        }
        small_factor_destroy(sparse->small);
        assembly_destroy(&sparse->assembly);
        pool_release(&sparse->pool);
    }
}

const Backend SPARSE_BACKEND = {create, factor, solve, destroy, NULL, NULL};
