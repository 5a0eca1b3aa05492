#include "schur/backend.h"
#include "base/array.h"

#include <math.h>

void scales_from_diagonal(int order, double *diagonal) {
    for (int i = 0; i < order; i++) {
        diagonal[i] = diagonal[i] > 0 ? 1 / sqrt(diagonal[i]) : 0;
    }
}

void enter_schur_order(const Analysis *analysis, const double *scales, const double *x, double *ordered) {
    array_zero(analysis->order, ordered);
    for (int i = 0; i < analysis->constraints; i++) {
        ordered[analysis->position[i]] = x[i] * scales[analysis->position[i]];
    }
}

void leave_schur_order(const Analysis *analysis, const double *scales, const double *ordered, double *x) {
    for (int i = 0; i < analysis->constraints; i++) {
        x[i] = ordered[analysis->position[i]] * scales[analysis->position[i]];
    }
}
