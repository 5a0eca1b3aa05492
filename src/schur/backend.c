#include "schur/backend.h"

#include "base/array.h"

#include <math.h>

const Backend *backend_at(int index) {
    static const Backend *const backends[] = {&DENSE_BACKEND, &MUMPS_BACKEND, &CHOLMOD_BACKEND};
    return index < COUNT_OF(backends) ? backends[index] : NULL;
}

void scales_from_diagonal(int order, double *diagonal) {
    for (int i = 0; i < order; i++) {
        diagonal[i] = diagonal[i] > 0 ? 1 / sqrt(diagonal[i]) : 0;
    }
}

void enter_schur_order(const SchurStructure *structure, const double *scales, Vector x, double *ordered) {
    array_zero(structure->order, ordered);
    for (int i = 0; i < structure->constraints; i++) {
        ordered[structure->position[i]] = x.values[i] * scales[structure->position[i]];
    }
}

void leave_schur_order(const SchurStructure *structure, const double *scales, const double *ordered,
                       Vector x) {
    for (int i = 0; i < structure->constraints; i++) {
        x.values[i] = ordered[structure->position[i]] * scales[structure->position[i]];
    }
}
