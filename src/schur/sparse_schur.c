#include "schur/sparse_schur.h"

#include "base/array.h"

#include <math.h>

/* Without its border M may be singular, and neither factor pivots. */
static const double BORDERED_SHIFT = 1e-13;

/* For each entry of the factor: the factor and the copies of M, which are spread; and the whole pattern,
 * which rank 0 holds for the analysis. */
static const double BYTES_SPREAD = 50;
static const double BYTES_ON_RANK_0 = 12;
static const double BYTES_PER_ROW = 200;

double sparse_schur_bytes(const SchurStructure *structure, int ranks, int rank) {
    return structure->fill.entries * (BYTES_SPREAD / ranks + (rank == 0 ? BYTES_ON_RANK_0 : 0)) +
           BYTES_PER_ROW * structure->order;
}

Status sparse_schur_create(SchurSetup setup, size_t size, void **self) {
    Context *context = setup.program->space->context;
    SparseSchur *schur = *self = pool_own(context, size);
    TRY(agree(context));
    schur->setup = setup;
    schur->scales = NEW(&schur->pool, double, setup.structure->order);
    schur->vector = NEW(&schur->pool, double, setup.structure->order);
    TRY(agree(context));
    return assembly_create(setup.program->space, setup.program->problem, setup.structure, NULL,
                           &schur->assembly);
}

void sparse_schur_destroy(SparseSchur *schur) {
    assembly_destroy(&schur->assembly);
    pool_release(&schur->pool);
}

/* Scales by the diagonal that M would have with its border eliminated. */
static void equilibrate(SparseSchur *schur, double shift) {
    const SparseShare *share = &schur->sink.share;
    const int order = schur->setup.structure->order;
    const int m = schur->setup.structure->constraints;
    double *scales = schur->scales;
    for (int j = 0; j < order; j++) {
        const int64_t first = share->start[j];
        int64_t end = share->start[j + 1];
        scales[j] = first < end && share->rows[first] == j ? fabs(share->values[first]) : 0;
        for (; j < m && end > first && share->rows[end - 1] >= m; end--) {
            scales[j] += share->values[end - 1] * share->values[end - 1];
        }
    }
    team_reduce(schur->pool.context, scales, order, MPI_SUM);
    scales_from_diagonal(order, scales);
    for (int j = 0; j < order; j++) {
        for (int64_t k = share->start[j]; k < share->start[j + 1]; k++) {
            share->values[k] *= scales[j] * scales[share->rows[k]];
        }
        if (schur->sink.keeps_diagonal[j] && j < m) {
            share->values[share->start[j]] += scales[j] == 0 ? 1 : shift;
        }
    }
}

bool sparse_schur_form(SparseSchur *schur, double shift) {
    const SchurStructure *structure = schur->setup.structure;
    schur->has_pattern =
        schur->has_pattern || sparse_sink_create(&schur->pool, &schur->assembly, &schur->sink);
    if (!schur->has_pattern) {
        return false;
    }
    array_zero(schur->sink.share.start[structure->order], schur->sink.share.values);
    if (!assemble(&schur->assembly, &schur->sink.sink)) {
        return false;
    }
    equilibrate(schur, has_border(structure) ? fmax(shift, BORDERED_SHIFT) : shift);
    return true;
}
