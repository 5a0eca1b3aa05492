#include "schur/backend/backend.h"

#include "base/array.h"
#include "base/rates.h"

#include <math.h>

#define ADDRESS_OF(name) &(name),

const Backend *backend_at(int index) {
    static const Backend *const backends[] = {EACH_BACKEND(ADDRESS_OF)};
    return index < COUNT_OF(backends) ? backends[index] : NULL;
}

BackendCost supernodal_cost(double m, Fill fill) {
    const double factor = supernodes_cost(m, fill);
    const double solve = COST_SPARSE_SOLVE_ENTRY * fill.entries + COST_SUPERNODAL_SOLVE_ROW * m;
    return (BackendCost){factor, solve, factor + SOLVES_FOR_A_FACTOR * solve};
}

void scales_from_diagonal(int order, double *diagonal) {
    for (int i = 0; i < order; i++) {
        diagonal[i] = diagonal[i] > 0 ? 1 / sqrt(diagonal[i]) : 0;
    }
}

void gather_whole(const Program *program, Vector x, double *whole) {
    array_zero(program->problem->constraint_count, whole);
    for (int64_t i = x.copies; i < x.length; i++) {
        whole[program->rows->numbers[i]] = x.values[i];
    }
    if (x.comm) {
        comm_reduce(x.comm, whole, program->problem->constraint_count, MPI_SUM);
    }
}

void enter_schur_order(SchurSetup setup, const double *scales, Vector x, double *ordered) {
    const int32_t *numbers = setup.program->rows->numbers;
    array_zero(setup.structure->order, ordered);
    for (int64_t i = x.copies; i < x.length; i++) {
        const int position = setup.structure->position[numbers[i]];
        ordered[position] = x.values[i] * scales[position];
    }
    if (x.comm) {
        comm_reduce(x.comm, ordered, setup.structure->order, MPI_SUM);
    }
}

void leave_schur_order(SchurSetup setup, const double *scales, const double *ordered, Vector x) {
    const int32_t *numbers = setup.program->rows->numbers;
    for (int64_t i = 0; i < x.length; i++) {
        const int position = setup.structure->position[numbers[i]];
        x.values[i] = ordered[position] * scales[position];
    }
}
