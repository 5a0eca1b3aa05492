#include "solver/rescue.h"

#include <math.h>

/* QR may make an iteration this many times dearer, or cost about a second. */
static const double QR_SLOWDOWN = 100;
static const double QR_PETTY_COST = 5e10;

static bool qr_is_open(const Engine *engine) {
    const Problem *problem = &engine->presolve->reduced;
    const double m = (double)problem->constraint_count;
    double rows = m;
    for (int64_t block = 0; block < problem->block_count; block++) {
        rows += (double)dimension_of(problem->blocks[block]);
    }
    return engine->newton.refiner.backend != &QR_BACKEND &&
           engine->space.scaling != SCALING_HKM_IN_NT_FRAME && rows < 2e9 &&
           8 * rows * (m + 64) / engine->context->size < 0.8 * engine->spare_bytes &&
           2 * rows * m * m < QR_SLOWDOWN * engine->strategy->iteration_cost + QR_PETTY_COST;
}

bool can_solve_better(const Engine *engine) {
    return engine->space.scaling == SCALING_HKM || qr_is_open(engine);
}

bool rescue(Engine *engine) {
    Context *context = engine->context;
    Space *space = &engine->space;
    Newton *newton = &engine->newton;
    const bool inaccurate = newton->excess > 1 || newton->request.shift > 1e-6;
    const char *reason =
        inaccurate ? "refinement no longer reaches the accuracy needed" : "the iterations stalled";
    newton->excess = 0;
    newton->reuse_factor = false;
    if (space->scaling == SCALING_HKM) {
        log_line(context, "      turning to Nesterov-Todd scaling: %s", reason);
        space_configure(space, SCALING_NT, space->embedded);
        newton->request = (FactorRequest){0};
        engine->work.options.correctors = MAX(engine->work.options.correctors, (int)2);
        if (iterate_refresh(&engine->iterate) && inaccurate) {
            return true;
        }
    }
    if (inaccurate && qr_is_open(engine)) {
        log_line(context, "      turning to QR of the scaled constraints: %s", reason);
        engine->work.options.correctors = MAX(engine->work.options.correctors, (int)4);
        return newton_use_backend(newton, &QR_BACKEND) == OK;
    }
    if (space->embedded || engine->method != &PREDICTOR_CORRECTOR) {
        return false;
    }
    log_line(context, "      restarting in the homogeneous embedding: %s", reason);
    space_configure(space, SCALING_NT, true);
    engine->work.options.correctors = MAX(engine->work.options.correctors, (int)4);
    engine->method->start(&engine->work);
    return newton_use_backend(newton, planned_backend(engine->strategy)) == OK;
}
