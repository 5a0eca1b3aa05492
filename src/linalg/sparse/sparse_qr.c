#include "linalg/sparse/sparse_qr.h"

#include "base/array.h"
#include "linalg/dense/subnormals.h"

#include <SuiteSparseQR_C.h>

struct SparseQr {
    Pool pool;
    cholmod_common common;
    cholmod_sparse matrix;
    SuiteSparseQR_C_factorization *factors;
};

static Status out_of_memory(const SparseQr *qr) {
    return fail(qr->pool.context, ERROR_MEMORY, "out of memory for a sparse QR factorisation");
}

SparseQr *sparse_qr_create(Context *context, SparsePattern b, double *values) {
    SparseQr *qr = pool_own(context, sizeof *qr);
    if (!qr) {
        return NULL;
    }
    cholmod_l_start(&qr->common);
    qr->common.print = 0;
    qr->common.SPQR_nthreads = 1;
    qr->matrix = (cholmod_sparse){
        .nrow = (size_t)b.rows,
        .ncol = (size_t)b.columns,
        .nzmax = (size_t)b.start[b.columns],
        .p = b.start,
        .i = b.index,
        .x = values,
        .itype = CHOLMOD_LONG,
        .xtype = CHOLMOD_REAL,
        .dtype = CHOLMOD_DOUBLE,
        .sorted = true,
        .packed = true,
    };
    qr->factors = SuiteSparseQR_C_symbolic(SPQR_ORDERING_FIXED, false, &qr->matrix, &qr->common);
    if (!qr->factors) {
        out_of_memory(qr);
        sparse_qr_destroy(qr);
        return NULL;
    }
    return qr;
}

void sparse_qr_destroy(SparseQr *qr) {
    if (qr) {
        SuiteSparseQR_C_free(&qr->factors, &qr->common);
        cholmod_l_finish(&qr->common);
        pool_release(&qr->pool);
    }
}

Status sparse_qr_run(SparseQr *qr) {
    const unsigned mode = flush_subnormals();
    const bool has_run = SuiteSparseQR_C_numeric(SPQR_NO_TOL, &qr->matrix, qr->factors, &qr->common);
    restore_subnormals(mode);
    qr->pool.context->flops += qr->common.SPQR_flopcount;
    return has_run && qr->common.status >= 0 ? OK : out_of_memory(qr);
}

/* R^-' r, in Q's basis. */
static cholmod_dense *solve_forward(SparseQr *qr, const double *r) {
    const size_t n = qr->matrix.ncol;
    cholmod_dense view = {n, 1, n, n, (double *)r, NULL, CHOLMOD_REAL, CHOLMOD_DOUBLE};
    return SuiteSparseQR_C_solve(SPQR_RTX_EQUALS_ETB, qr->factors, &view, &qr->common);
}

static void take_result(SparseQr *qr, cholmod_dense *half, cholmod_dense *result, double *out) {
    if (result) {
        array_copy((int64_t)result->nrow, result->x, out);
    } else {
        out_of_memory(qr);
    }
    cholmod_l_free_dense(&half, &qr->common);
    cholmod_l_free_dense(&result, &qr->common);
}

void sparse_qr_solve(SparseQr *qr, double *x) {
    cholmod_dense *half = solve_forward(qr, x);
    take_result(qr, half,
                half ? SuiteSparseQR_C_solve(SPQR_RETX_EQUALS_B, qr->factors, half, &qr->common) : NULL, x);
}

void sparse_qr_least_norm(SparseQr *qr, const double *r, double *z) {
    cholmod_dense *half = solve_forward(qr, r);
    take_result(qr, half, half ? SuiteSparseQR_C_qmult(SPQR_QX, qr->factors, half, &qr->common) : NULL, z);
}
