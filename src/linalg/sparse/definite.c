#include "linalg/sparse/definite.h"

#include "base/array.h"
#include "linalg/dense/subnormals.h"

#include <cholmod.h>
#include <math.h>

/* The supernodal code starts four OpenMP threads whatever the rank's cores, unless it may have no teams. */
int omp_get_max_active_levels(void) __attribute__((weak));
void omp_set_max_active_levels(int levels) __attribute__((weak));

static bool is_definite(cholmod_sparse *matrix, double shift, cholmod_factor *factor,
                        cholmod_common *common) {
    const bool has_openmp = omp_get_max_active_levels && omp_set_max_active_levels;
    const int levels = has_openmp ? omp_get_max_active_levels() : 0;
    if (has_openmp) {
        omp_set_max_active_levels(0);
    }
    const unsigned mode = flush_subnormals();
    cholmod_l_factorize_p(matrix, (double[]){shift, 0}, NULL, 0, factor, common);
    restore_subnormals(mode);
    if (has_openmp) {
        omp_set_max_active_levels(levels);
    }
    return common->status == CHOLMOD_OK && factor->minor == factor->n;
}

double least_definite_shift(Context *context, Triplets matrix, double first) {
    if (!isfinite(array_dot(matrix.count, matrix.values, matrix.values))) {
        return INFINITY;
    }
    cholmod_common common;
    cholmod_l_start(&common);
    common.print = 0;
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_AMD;
    common.supernodal = CHOLMOD_SUPERNODAL;
    common.quick_return_if_not_posdef = true;
    cholmod_triplet triplets = {
        .nrow = (size_t)matrix.order,
        .ncol = (size_t)matrix.order,
        .nzmax = (size_t)matrix.count,
        .nnz = (size_t)matrix.count,
        .i = matrix.rows,
        .j = matrix.columns,
        .x = matrix.values,
        .stype = 1,
        .itype = CHOLMOD_LONG,
        .xtype = CHOLMOD_REAL,
        .dtype = CHOLMOD_DOUBLE,
    };
    cholmod_sparse *sparse = cholmod_l_triplet_to_sparse(&triplets, 0, &common);
    cholmod_factor *factor = sparse ? cholmod_l_analyze(sparse, &common) : NULL;
    double shift = 0;
    while (factor && isfinite(shift) && !is_definite(sparse, shift, factor, &common) && common.status >= 0) {
        shift = shift > 0 ? GROWTH_OF_SHIFT * shift : first;
    }
    if (!factor || common.status < 0) {
        fail(context, ERROR_MEMORY, "out of memory for the sparse factor of the slack");
        shift = INFINITY;
    }
    context->flops += common.fl;
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_free_sparse(&sparse, &common);
    cholmod_l_finish(&common);
    return shift;
}
