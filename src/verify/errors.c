#include "verify/errors.h"

#include "base/array.h"

#include <math.h>

static const double PLAUSIBLE_BACKWARD_ERROR = 1e-6;
static const double PLAUSIBLE_GAP = 1e-4;
static const double FAR_ERROR = 1e-3;

static double size_of(double error) {
    return isnan(error) ? INFINITY : fabs(error);
}

/* A constant in the objective must not make a gap look small, whether it adds to the rest or cancels it. */
double gap_scale_of(const Problem *problem, double cx, double by) {
    return 1 + fmin(fabs(cx) + fabs(by), fabs(users_objective(problem, PRIMAL, cx, by)) +
                                             fabs(users_objective(problem, DUAL, cx, by)));
}

Errors solution_errors(const Problem *problem, const Scales *scales, Norms norms) {
    const double gap_scale = gap_scale_of(problem, norms.cx, norms.by);
    Errors errors = {users_objective(problem, PRIMAL, norms.cx, norms.by),
                     users_objective(problem, DUAL, norms.cx, norms.by),
                     .dimacs = {
                         norms.primal_residual / (1 + scales->largest_b),
                         norms.x_outside / (1 + scales->largest_b),
                         norms.dual_residual / (1 + scales->largest_c),
                         norms.s_outside / (1 + scales->largest_c),
                         norms.gap / gap_scale,
                         norms.xs / gap_scale,
                     }};
    for (Side side = PRIMAL; side <= DUAL; side++) {
        errors.own[side] = norms.own[side].error;
        errors.worst = fmax(errors.worst, norms.own[side].error);
        errors.backward[side] = norms.own[side].backward;
    }
    for (int i = 0; i < 6; i++) {
        const double rounding = i < 4 ? 0 : SUM_ROUNDING * norms.gap_terms / gap_scale;
        errors.worst = fmax(errors.worst, size_of(errors.dimacs[i]) + size_of(rounding));
    }
    return errors;
}

bool is_plausible(const Errors *errors) {
    return fmax(errors->backward[PRIMAL], errors->backward[DUAL]) <= PLAUSIBLE_BACKWARD_ERROR &&
           fabs(errors->dimacs[4]) <= PLAUSIBLE_GAP;
}

double shortfall_of(const Errors *errors, double tolerance) {
    const double backward = errors->backward[PRIMAL] + errors->backward[DUAL] + fabs(errors->dimacs[4]);
    return is_plausible(errors) ? fmin(errors->worst, NEAR_FACTOR * tolerance + backward) : errors->worst;
}

double demerit_of(const Errors *errors, double tolerance) {
    const double shortfall = shortfall_of(errors, tolerance);
    const double far = fmax(FAR_ERROR, NEAR_FACTOR * tolerance);
    if (shortfall <= far) {
        return shortfall;
    }
    double demerit = far * (1 + log(shortfall / far));
    for (int i = 0; i < COUNT_OF(errors->dimacs); i++) {
        demerit = fmax(demerit, size_of(errors->dimacs[i]));
    }
    return fmin(shortfall, demerit);
}

/* If z + omega e is in the cone, the bound is omega / (tr z + n omega). */
double interior_bound(const Space *space, const double *z, double scalar) {
    double *spectrum = space->scratch_spectrum;
    space_eigenvalues(space, z, spectrum);
    const double omega = fmax(0, -fmin(scalar, space_least(space, spectrum, itself)));
    const double count = space->degree + !space->embedded;
    const double total = space_sum(space, spectrum, itself, NULL) + scalar + count * omega;
    return total > 0 ? omega / total : INFINITY;
}

static bool is_second_order(const Block *block) {
    return block->kind == CONE_SECOND_ORDER || block->kind == CONE_ROTATED;
}

double sum_gap(const Space *space, Point point) {
    double sum = 0;
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        sum += (is_second_order(block) ? array_exact_dot : array_dot)(
            block->shape.length, point.x + block->offset, point.s + block->offset);
    }
    return comm_sum(space->context, sum);
}

double sum_gap_terms(const Program *program, Point point) {
    const Space *space = program->space;
    double sum = 0;
    for (const Block *block = space->blocks; block < space->blocks + space->block_count; block++) {
        const double share_of_s = is_second_order(block) ? DBL_EPSILON : 1;
        for (int64_t k = block->offset; block->id >= 0 && k < block->offset + block->shape.length; k++) {
            sum += fabs(point.x[k]) * (share_of_s * fabs(point.s[k]) / point.tau + fabs(program->c[k]));
        }
    }
    return (comm_sum(space->context, sum) + vector_absolute_dot(program->b, point.y)) / point.tau;
}

Status block_norms_create(Pool *pool, const Space *space, const BlockOrigin *origins, int64_t origin_count,
                          BlockNorms *norms) {
    *norms = (BlockNorms){space, .places = NEW(pool, int32_t, 2 * space->block_count)};
    TRY(agree(pool->context));
    for (int64_t k = 0; k < space->block_count; k++) {
        const int32_t id = space->blocks[k].id;
        norms->places[2 * k] = id < 0 ? -1 : origin_of(origins, id).block;
        norms->places[2 * k + 1] = id < 0 ? -1 : origin_of(origins, id).twin_block;
    }
    TRY(index_set_create(pool, origin_count, SET_WHOLE_IF_SHORT, 2 * space->block_count, norms->places,
                         &norms->origins));
    norms->squares = NEW(pool, double, norms->origins.count);
    return agree(pool->context);
}

double sum_block_norms(const BlockNorms *norms, const double *a) {
    const Space *space = norms->space;
    const IndexSet *origins = &norms->origins;
    array_zero(origins->count, norms->squares);
    for (int64_t k = 0; k < space->block_count; k++) {
        const Block *block = &space->blocks[k];
        const double square = array_dot(block->shape.length, a + block->offset, a + block->offset);
        for (int64_t i = 2 * k; i < 2 * k + 2 && norms->places[i] >= 0; i++) {
            norms->squares[norms->places[i]] += square;
        }
    }
    index_set_combine(origins, COMBINE_SUM, norms->squares);
    double sum = 0;
    for (int64_t i = origins->ghosts; i < origins->count; i++) {
        sum += sqrt(norms->squares[i]);
    }
    return origins->is_whole ? sum : comm_sum(space->context, sum);
}
