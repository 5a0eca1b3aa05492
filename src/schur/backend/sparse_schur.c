#include "schur/backend/sparse_schur.h"

#include "base/array.h"

#include <math.h>

/* Without its border M may be singular, and neither factor pivots. */
static const double BORDERED_SHIFT = 1e-13;

Status sparse_schur_create(SchurSetup setup, size_t size, void **self) {
    Context *context = setup.program->space->context;
    SparseSchur *schur = *self = pool_own(context, size);
    TRY(agree(context));
    schur->setup = setup;
    schur->scales = NEW(&schur->pool, double, assembled_order(setup.structure));
    schur->vector = NEW(&schur->pool, double, assembled_order(setup.structure));
    TRY(agree(context));
    return assembly_create(setup.program->space, setup.program->problem, setup.structure, NULL,
                           &schur->assembly);
}

void sparse_schur_destroy(SparseSchur *schur) {
    assembly_destroy(&schur->assembly);
    pool_release(&schur->pool);
}

bool sparse_schur_assemble(SparseSchur *schur, double shift) {
    const bool is_apart = schur->setup.structure->subdomain != NULL;
    schur->has_pattern =
        schur->has_pattern || sparse_target_create(&schur->pool, &schur->assembly, is_apart, &schur->target);
    if (!schur->has_pattern) {
        return false;
    }
    const SparseShare *share = &schur->target.share;
    array_zero(share->start[share->order], share->values);
    return assemble(&schur->assembly, shift, &schur->target.target);
}

void sparse_schur_scale(SparseSchur *schur) {
    const SparseShare *share = &schur->target.share;
    double *scales = schur->scales;
    scales_from_diagonal(share->order, scales);
    for (int j = 0; j < share->order; j++) {
        for (int64_t k = share->start[j]; k < share->start[j + 1]; k++) {
            share->values[k] *= scales[j] * scales[share->rows[k]];
        }
    }
}

/* The diagonal that M would have with its border eliminated. */
static void sum_diagonal(const SparseSchur *schur, double *diagonal) {
    const SparseShare *share = &schur->target.share;
    const int m = schur->setup.structure->constraints;
    for (int j = 0; j < share->order; j++) {
        const int64_t first = share->start[j];
        int64_t end = share->start[j + 1];
        diagonal[j] = first < end && share->rows[first] == j ? fabs(share->values[first]) : 0;
        for (; j < m && end > first && share->rows[end - 1] >= m; end--) {
            diagonal[j] += share->values[end - 1] * share->values[end - 1];
        }
    }
    comm_reduce(schur->pool.context, diagonal, share->order, MPI_SUM);
}

bool sparse_schur_form(SparseSchur *schur, FactorRequest request) {
    const SchurStructure *structure = schur->setup.structure;
    if (!sparse_schur_assemble(schur, rounding_shift(request))) {
        return false;
    }
    sum_diagonal(schur, schur->scales);
    sparse_schur_scale(schur);
    const SparseShare *share = &schur->target.share;
    const double shift = fmax(request.shift, has_border(structure) ? BORDERED_SHIFT : 0);
    for (int j = 0; j < structure->constraints; j++) {
        if (schur->target.keeps_diagonal[j]) {
            share->values[share->start[j]] += schur->scales[j] == 0 ? 1 : shift;
        }
    }
    return true;
}
