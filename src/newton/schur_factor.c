#include "newton/schur_factor.h"

static const double FIRST_SHIFT = 4e-16;
static const double LARGEST_SHIFT = 1e-4;
static const double SINGLE_SHIFT = 2e-7;

static const Space *space_of(const SchurFactor *factor) {
    return factor->setup.program->space;
}

Status schur_factor_use(SchurFactor *factor, const Backend *backend) {
    schur_factor_destroy(factor);
    *factor = (SchurFactor){factor->setup, .backend = backend};
    return backend->create(factor->setup, &factor->self);
}

void schur_factor_request(SchurFactor *factor, FactorRequest request) {
    factor->request = request;
    factor->is_current = false;
}

bool schur_factor_is_current(const SchurFactor *factor) {
    return factor->is_current && factor->frame == space_of(factor)->frame;
}

void schur_factor_leave_single(SchurFactor *factor, const char *reason) {
    log_line(space_of(factor)->context, "      factoring in double precision from here: %s", reason);
    schur_factor_request(factor, (FactorRequest){0});
}

bool schur_factor_run(SchurFactor *factor) {
    Context *context = space_of(factor)->context;
    const Phase before = clock_enter(&context->clock, PHASE_FACTOR);
    FactorRequest *request = &factor->request;
    request->shift = request->single ? SINGLE_SHIFT : request->shift;
    factor->frame = space_of(factor)->frame;
    factor->is_current = false;
    while (request->shift <= LARGEST_SHIFT) {
        factor->is_current = factor->backend->factor(factor->self, *request);
        if (factor->is_current || context->error != OK || should_stop(context)) {
            break;
        }
        if (request->single) {
            schur_factor_leave_single(factor, "single precision broke down");
        } else {
            request->shift = request->shift > 0 ? 10 * request->shift : FIRST_SHIFT;
            log_line(context,
                     "      regularising by %.0e: the Schur complement is singular to working precision",
                     request->shift);
        }
    }
    clock_enter(&context->clock, before);
    return factor->is_current;
}

void schur_factor_solve(const SchurFactor *factor, Vector x) {
    factor->backend->solve(factor->self, x);
}

void schur_factor_destroy(SchurFactor *factor) {
    if (factor->backend) {
        factor->backend->destroy(factor->self);
    }
    factor->backend = NULL;
}
