#include "driver/certificates.h"

#include "base/array.h"
#include "product/transfer.h"

#include <math.h>

/* Offers x, or 0, with the present y and s = weight c - A'y. Returns the error in the given role. */
static double offer(Engine *engine, Role role) {
    Iterate *iterate = &engine->iterate;
    const Space *space = &engine->space;
    array_combine(space->length, role == AS_SOLUTION, engine->data.c, 0, engine->data.c, iterate->s);
    operator_add_adjoint(&engine->data, -1, iterate->y, iterate->s);
    space_scatter_free(space, NULL, iterate->s);
    iterate_find_residuals(iterate);
    const Measures measures = measure_any(&engine->gauge, iterate);
    engine_keep_if_best(engine, &measures, false);
    return measures.error[role];
}

/* s + tA is semidefinite on the face for any t, and within any margin of the cone once t is large. It need
 * never reach the cone, and a large t rounds badly, so t grows only as far as it helps. */
Status offer_face_answer(Engine *engine, FaceAnswer *answer) {
    const int64_t m = engine->data.constraint_count;
    double *y = engine->iterate.y;
    TRY(engine_load(engine, &answer->solution));
    double t = answer->role == AS_PRIMAL_RAY ? 0 : 1e-2 * sqrt(array_dot(m, y, y)) + 1e-8;
    double least = INFINITY;
    for (int attempt = 0; attempt < 40; attempt++, t *= 4) {
        for (int64_t i = 0; i < m; i++) {
            y[i] = answer->signs[i] != 0 ? -t * answer->signs[i] : y[i];
        }
        const double error = offer(engine, answer->role);
        if (engine_has_answer(engine) || t == 0 || error > 10 * least) {
            break;
        }
        const bool falls_as_inverse = error > 0.2 * least && error < 0.3 * least;
        t *= falls_as_inverse ? fmax(1, error / engine->options->tolerance / 3) : 1;
        least = fmin(least, error);
    }
    return OK;
}

static void offer_dual_ray(Engine *engine, const double *y) {
    space_configure(&engine->space, engine->space.scaling, false);
    array_zero(engine->space.length, engine->iterate.x);
    array_copy(engine->data.constraint_count, y, engine->iterate.y);
    offer(engine, AS_DUAL_RAY);
}

void offer_empty_constraints(Engine *engine) {
    const int64_t m = engine->data.constraint_count;
    double *y = engine->iterate.y;
    for (int64_t i = 0; i < m; i++) {
        y[i] = engine->presolve->is_empty[i] ? engine->data.b[i] : 0;
    }
    if (array_dot(m, y, y) > 0) {
        offer_dual_ray(engine, y);
    }
}

bool settle_for_feasible(Engine *engine, const Measures *measures) {
    const Presolve *presolve = engine->presolve;
    const double allowed = 0.9 * engine->options->tolerance;
    /* The DIMACS errors are absolute for small data, and would then be met too early. */
    const bool keep_x =
        presolve->largest_c == 0 && measures->dimacs[0] < allowed * fmin(1, presolve->largest_b);
    const bool keep_y =
        presolve->largest_b == 0 && measures->dimacs[2] < allowed * fmin(1, presolve->largest_c);
    if (engine->method != &PREDICTOR_CORRECTOR || engine->best.role != AS_SOLUTION || !(keep_x || keep_y)) {
        return false;
    }
    Iterate *iterate = &engine->iterate;
    engine_settle_on(engine, keep_x / iterate->tau, iterate->x, keep_y / iterate->tau, iterate->y, iterate->s,
                     true);
    const Measures settled = engine->best.measures;
    engine->best.tau = 0;
    engine_keep_if_best(engine, &settled, true);
    log_line(engine->context, "%s", "      the point is feasible, and there is no objective to improve");
    return true;
}

/* Inverse iteration draws y into the null space of M, if there is one. Returns the last growth. */
static double iterate_inversely(const Engine *engine, int times, double *y) {
    const Refiner *refiner = &engine->newton.refiner;
    const int64_t m = engine->data.constraint_count;
    double growth = sqrt(array_dot(m, y, y));
    for (int i = 0; i < times && growth > 0; i++) {
        array_scale(m, 1 / growth, y);
        refiner->backend->solve(refiner->schur, y);
        growth = sqrt(array_dot(m, y, y));
    }
    return growth;
}

/* At the identity M is a multiple of AA', and the rows of A have norm about 1. */
void examine_dependence(Engine *engine) {
    static const double SHIFT = 1e-13;
    static const double WEAK_PIVOT = 1e-10;
    Newton *newton = &engine->newton;
    const int64_t m = engine->data.constraint_count;
    const FactorRequest planned = newton->request;
    const double multiple =
        space_dot(&engine->space, engine->iterate.x, engine->iterate.x) / engine->iterate.gap;
    double *y = engine->work.directions[0].dy;
    if (m == 0 || !newton_factor_alone(newton)) {
        return;
    }
    for (int64_t i = 0; i < m; i++) {
        y[i] = (double)(i * 7919 % 1009) - 500.5;
    }
    if (multiple * iterate_inversely(engine, 2, y) < (newton->request.single ? 1e6 : 1e11)) {
        newton->reuse_factor = true;
        return;
    }
    newton->request = (FactorRequest){.shift = SHIFT};
    if (!newton_factor_alone(newton)) {
        return;
    }
    array_copy(m, engine->data.b, y);
    iterate_inversely(engine, 3, y);
    const double objective = array_dot(m, engine->data.b, y);
    if (objective * multiple * SHIFT > 1e-6) { /* b has a part in the null space, beyond rounding */
        array_scale(m, 1 / objective, y);
        const bool embedded = engine->space.embedded;
        offer_dual_ray(engine, y);
        if (engine_has_answer(engine)) {
            return;
        }
        space_configure(&engine->space, engine->space.scaling, embedded);
        engine->method->start(&engine->work);
        return;
    }
    const Backend *backend = newton->refiner.backend;
    const int64_t dropped =
        backend->find_weak ? backend->find_weak(newton->refiner.schur, WEAK_PIVOT, newton->setup.dropped) : 0;
    engine->dropped_rows = dropped;
    if (dropped > 0) {
        log_line(engine->context, "      leaving %.0f dependent constraints out of the Schur complement",
                 (double)dropped);
    }
    newton->request = backend->find_weak ? planned : newton->request;
}
