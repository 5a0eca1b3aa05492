#include "driver/rescue.h"

#include "base/array.h"

#include <math.h>

/* QR is cheap if it takes a fraction of a second, or a few iterations' time. It is out of reach if it takes
 * both seconds and hundreds of them. */
static const double CHEAP_COST = 5e9;
static const double CHEAP_ITERATIONS = 4;
static const double DEAR_COST = 1e11;
static const double DEAR_ITERATIONS = 200;

enum {
    RESCUE_CORRECTORS = 4
};

/* Infinite if QR is in use already, or does not fit. */
static double qr_cost(const Engine *engine) {
    const Problem *problem = &engine->presolve->reduced;
    const double m = (double)problem->constraint_count;
    double rows = m;
    for (int64_t block = 0; block < problem->block_count; block++) {
        rows += (double)dimension_of(problem->blocks[block]);
    }
    const double cost =
        2 * rows * m * m + 0.05 * m * engine->strategy->plan.busiest_cost * engine->context->size;
    const bool open = engine->newton.refiner.backend != &QR_BACKEND &&
                      engine->space.scaling != SCALING_HKM_IN_NT_FRAME && rows < 2e9 &&
                      8 * rows * (m + 64) / engine->context->size < 0.8 * engine->spare_bytes &&
                      cost < DEAR_COST + DEAR_ITERATIONS * engine->strategy->iteration_cost;
    return open ? cost : INFINITY;
}

/* A shifted factor often carries the iterations home even though it misses the energy bound. So a dear QR
 * waits until the residual itself suffers. */
Excess excess_worth_a_rung(const Engine *engine) {
    const double cost = qr_cost(engine);
    if (cost < CHEAP_COST + CHEAP_ITERATIONS * engine->strategy->iteration_cost) {
        return (Excess){10, 10};
    }
    const double under_nt = isinf(cost) ? INFINITY : 100;
    return (Excess){INFINITY, engine->space.scaling == SCALING_HKM ? 10 : under_nt};
}

/* Inaccurate steps may have spoilt the iterate. False if there is no interior point to go on from. */
static bool return_to_best(Engine *engine) {
    const Best *best = &engine->best;
    Iterate *iterate = &engine->iterate;
    if (!engine->newton.gave_up && best->interior && best->iteration > engine->last_rung_at &&
        engine->method == &PREDICTOR_CORRECTOR) {
        array_copy(engine->space.length, best->x, iterate->x);
        array_copy(engine->space.length, best->s, iterate->s);
        array_copy(engine->data.constraint_count, best->y, iterate->y);
    }
    return iterate_refresh(iterate);
}

static bool climb(Engine *engine) {
    Context *context = engine->context;
    Space *space = &engine->space;
    Newton *newton = &engine->newton;
    const bool inaccurate = newton->was_inaccurate || newton->request.shift > 1e-6;
    const char *reason =
        inaccurate ? "refinement no longer reaches the accuracy needed" : "the iterations stalled";
    if (inaccurate && space->scaling == SCALING_HKM) {
        log_line(context, "      turning to Nesterov-Todd scaling: %s", reason);
        space_configure(space, SCALING_NT, space->embedded);
        newton->request = (FactorRequest){0};
        if (return_to_best(engine)) {
            return true;
        }
    }
    if (inaccurate && isfinite(qr_cost(engine)) && return_to_best(engine)) {
        log_line(context, "      turning to QR of the scaled constraints: %s", reason);
        return newton_use_backend(newton, &QR_BACKEND) == OK;
    }
    if (space->embedded || engine->method != &PREDICTOR_CORRECTOR) {
        return false;
    }
    log_line(context, "      restarting in the homogeneous embedding: %s", reason);
    space_configure(space, SCALING_NT, true);
    engine->method->start(&engine->work);
    return newton_use_backend(newton, engine->strategy->schur.backend) == OK;
}

bool rescue(Engine *engine) {
    engine->newton.reuse_factor = false;
    const bool climbed = climb(engine);
    engine->newton.was_inaccurate = engine->newton.gave_up = false;
    engine->work.options.correctors = MAX(engine->work.options.correctors, RESCUE_CORRECTORS);
    engine->last_rung_at = engine->iterations;
    return climbed;
}
