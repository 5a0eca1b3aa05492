#include "schur/small_factor.h"

#include "base/array.h"
#include "base/team.h"

#include <cholmod.h>
#include <math.h>

struct SmallFactor {
    Pool pool;
    cholmod_common common;
    bool started;
    cholmod_sparse *matrix; /* the upper triangle, which CHOLMOD takes as it is */
    cholmod_factor *factor;
    int *places; /* of this rank's entries in `matrix` */
};

/* Sums every rank's pattern, transposed. */
static void join_patterns(SmallFactor *small, int order, const SparseSink *pattern) {
    Context *context = small->pool.context;
    const int64_t own = pattern->start[order];
    const int64_t first = team_sum_below(context, own);
    const size_t total = (size_t)team_sum(context, (double)own);
    cholmod_triplet *all =
        cholmod_allocate_triplet((size_t)order, (size_t)order, total, 1, CHOLMOD_REAL, &small->common);
    if (team_all(context, all != NULL) && all) {
        int *rows = all->i;
        int *columns = all->j;
        for (size_t k = 0; k < total; k++) {
            rows[k] = columns[k] = 0;
        }
        for (int j = 0; j < order; j++) {
            for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++) {
                rows[first + k] = j;
                columns[first + k] = pattern->rows[k];
            }
        }
        team_reduce_as(context, rows, (int64_t)total, MPI_INT, MPI_SUM);
        team_reduce_as(context, columns, (int64_t)total, MPI_INT, MPI_SUM);
        array_zero((int64_t)total, all->x);
        all->nnz = total;
        small->matrix = cholmod_triplet_to_sparse(all, 0, &small->common);
    }
    cholmod_free_triplet(&all, &small->common);
}

SmallFactor *small_factor_create(Context *context, int order, const SparseSink *pattern) {
    SmallFactor *small = pool_own(context, sizeof *small);
    int *next = small ? NEW(&small->pool, int, order) : NULL;
    int *places = small ? NEW(&small->pool, int, pattern->start[order]) : NULL;
    if (agree(context) != OK || !small || !next || !places) {
        return small;
    }
    cholmod_common *common = &small->common;
    cholmod_start(common);
    small->started = true;
    small->places = places;
    common->print = 0;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_NATURAL;
    common->postorder = false;
    common->supernodal = CHOLMOD_SIMPLICIAL;
    common->grow2 = 0;
    join_patterns(small, order, pattern);
    small->factor = small->matrix ? cholmod_analyze(small->matrix, common) : NULL;
    if (!small->factor) {
        fail(context, ERROR_MEMORY, "out of memory while analysing the Schur complement");
    }
    for (int j = 0; j < order && small->factor; j++) {
        for (int64_t k = pattern->start[j]; k < pattern->start[j + 1]; k++) {
            const int column = pattern->rows[k];
            const int start = ((const int *)small->matrix->p)[column];
            while (((const int *)small->matrix->i)[start + next[column]] != j) {
                next[column]++;
            }
            places[k] = start + next[column];
        }
    }
    agree(context);
    return small;
}

void small_factor_destroy(SmallFactor *small) {
    if (small && small->started) {
        cholmod_free_factor(&small->factor, &small->common);
        cholmod_free_sparse(&small->matrix, &small->common);
        cholmod_finish(&small->common);
    }
    if (small) {
        pool_release(&small->pool);
    }
}

int small_factor_run(SmallFactor *small, const SparseSink *pattern) {
    Context *context = small->pool.context;
    const int order = (int)small->matrix->ncol;
    const int count = ((const int *)small->matrix->p)[order];
    double *values = small->matrix->x;
    array_zero(count, values);
    for (int64_t k = 0; k < pattern->start[order]; k++) {
        values[small->places[k]] = pattern->values[k];
    }
    team_reduce(context, values, count, MPI_SUM);
    if (!cholmod_factorize(small->matrix, small->factor, &small->common)) {
        fail(context, ERROR_MEMORY, "out of memory while factoring the Schur complement");
    }
    if (agree(context) != OK || small->factor->minor < small->factor->n) {
        return -1;
    }
    context->flops += small->common.fl;
    int negative = 0;
    for (int j = 0; j < order; j++) {
        const double pivot = ((const double *)small->factor->x)[((const int *)small->factor->p)[j]];
        if (!isfinite(pivot)) {
            return -1;
        }
        negative += pivot < 0;
    }
    return negative;
}

/* Each column of the factor starts with its pivot. cholmod_solve() would allocate, and so could fail. */
void small_factor_solve(const SmallFactor *small, double *x) {
    const int order = (int)small->factor->n;
    const int *start = small->factor->p;
    const int *length = small->factor->nz;
    const int *rows = small->factor->i;
    const double *values = small->factor->x;
    for (int j = 0; j < order; j++) {
        const double solved = x[j];
        for (int k = start[j] + 1; k < start[j] + length[j]; k++) {
            x[rows[k]] -= values[k] * solved;
        }
    }
    for (int j = order - 1; j >= 0; j--) {
        double sum = x[j] / values[start[j]];
        for (int k = start[j] + 1; k < start[j] + length[j]; k++) {
            sum -= values[k] * x[rows[k]];
        }
        x[j] = sum;
    }
}
