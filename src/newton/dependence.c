#include "newton/dependence.h"

static const double SHIFT = 1e-13;
static const double WEAK_PIVOT = 1e-10;

/* Inverse iteration draws y into the null space of M, if there is one. Returns the last growth. */
static double iterate_inversely(const SchurFactor *factor, int times, Vector y) {
    double growth = vector_norm(y);
    for (int i = 0; i < times && growth > 0; i++) {
        vector_scale(1 / growth, y);
        schur_factor_solve(factor, y);
        growth = vector_norm(y);
    }
    return growth;
}

Dependence examine_dependence(Newton *newton, Vector y) {
    SchurFactor *factor = newton->factor;
    const Iterate *iterate = newton->iterate;
    const Vector b = iterate->program->b;
    const FactorRequest planned = factor->request;
    const double multiple = space_dot(iterate->space, iterate->x, iterate->x) / iterate->gap; /* M over AA' */
    Dependence found = {0, false};
    for (int64_t i = 0; i < y.length; i++) {
        y.values[i] = (double)(i * 7919 % 1009) - 500.5; /* of no pattern that a problem would share */
    }
    if (y.length == 0 || !newton_factor_alone(newton) ||
        multiple * iterate_inversely(factor, 2, y) < (factor->request.single ? 1e6 : 1e11)) {
        return found;
    }
    schur_factor_request(factor, (FactorRequest){.shift = SHIFT});
    if (!newton_factor_alone(newton)) {
        return found;
    }
    vector_copy(b, y);
    iterate_inversely(factor, 3, y);
    const double objective = vector_dot(b, y);
    found.contradicts =
        objective * multiple * SHIFT > 1e-6; /* b has a part in the null space, beyond rounding */
    if (found.contradicts) {
        vector_scale(1 / objective, y);
    } else if (factor->backend->find_weak) {
        found.dropped = factor->backend->find_weak(factor->self, WEAK_PIVOT, factor->setup.dropped);
        schur_factor_request(factor, planned);
    }
    if (found.dropped > 0) {
        log_line(iterate->space->context,
                 "      leaving %.0f dependent constraints out of the Schur complement",
                 (double)found.dropped);
    }
    return found;
}
