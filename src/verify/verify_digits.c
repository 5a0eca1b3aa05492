#include "verify/verify_digits.h"

#include "verify/gauge.h"
#include "verify/rounded_data.h"

#include <float.h>
#include <math.h>

typedef struct {
    Pool pool;
    Scales scales;
    PreciseSpace space;
    Gauge gauge;
    PreciseProgram program;
    PrecisePoint point;
    Residuals residuals;
    Word *work[2];
} Evidence;

static void evidence_free(Evidence *evidence) {
    precise_space_destroy(&evidence->space);
    pool_release(&evidence->pool);
}

static Status lay_out(const Problem *problem, const Decimals *decimals, const Digits *digits,
                      Evidence *evidence) {
    Pool *pool = &evidence->pool;
    PreciseProgram *program = &evidence->program;
    PreciseLoad *loads = NULL;
    TRY(measure_whole_scales(pool, problem, &evidence->scales));
    TRY(measure_precise_loads(pool, problem, &loads));
    const Holder *holders = choose_holders(pool, problem, loads, pool->context->size);
    TRY(agree(pool->context));
    TRY(precise_space_create(pool, problem, decimals, holders, &evidence->space));
    TRY(gauge_create(pool, &evidence->space, &evidence->scales, &evidence->gauge));
    TRY(precise_program_create(pool, &evidence->space, bits_for_digits(digits->count) + 32, program));
    evidence->point = precise_point_make(pool, program);
    evidence->residuals = residuals_make(pool, program);
    evidence->work[0] = precise_vector(pool, program);
    evidence->work[1] = precise_vector(pool, program);
    TRY(agree(pool->context));
    return precise_point_load(program, digits, BLOCKS_AS_GIVEN, &evidence->point);
}

static bool is_inside_after(const Evidence *evidence, const PreciseBlock *block, const Word *x,
                            double shift) {
    const Arithmetic *a = &evidence->program.a;
    const Element element = element_of(&evidence->program, block);
    numbers_copy(a, block->length, x, evidence->work[1]);
    block->cone->add_identity(element, scalar_of(a, shift).at, evidence->work[1]);
    return block->cone->find_frame(element, evidence->work[1], (Frame){.root = evidence->work[0]});
}

/* Returns a bound on how far a block is outside its cone: the least of some shifts that brings it inside. */
static double shift_needed(const Evidence *evidence, const PreciseBlock *block, const Word *x) {
    const Arithmetic *a = &evidence->program.a;
    const double norm = number_value(a, scalar_root(a, scalar_dot(a, block->length, x, x)).at);
    if (norm == 0 || is_inside_after(evidence, block, x, 0)) {
        return 0;
    }
    if (!isfinite(norm)) {
        return INFINITY;
    }
    int enough = ilogb(norm) + 2;
    int least = MAX(enough - a->sure_bits, DBL_MIN_EXP);
    for (int trial = least; least < enough; trial = least + (enough - least) / 2) {
        if (is_inside_after(evidence, block, x, ldexp(1, trial))) {
            enough = trial;
        } else {
            least = trial + 1;
        }
    }
    return ldexp(1, enough);
}

/* Each half of a doubled x has half of its eigenvalues. */
static double distance_from_cone(const Evidence *evidence, Side side) {
    const PreciseSpace *space = &evidence->space;
    double distance = 0;
    for (EACH_PRECISE_BLOCK(block, space)) {
        const Word *x =
            part_in(&evidence->program, block, side == PRIMAL ? evidence->point.x : evidence->point.s);
        if (space->problem->blocks[block->id].kind != CONE_FREE) {
            distance = fmax(distance, shift_needed(evidence, block, x) * (is_doubled(space, block) ? 2 : 1));
        }
    }
    return comm_max(space->context, distance);
}

/* With b and c left out, the residual of a ray is that of its own equations. */
static double violation_of(Evidence *evidence, Claim claim, Norms norms) {
    PreciseProgram *program = &evidence->program;
    numbers_zero(&program->a, evidence->space.m, program->b);
    numbers_zero(&program->a, evidence->space.length, program->c);
    find_residuals(program, &evidence->point, &evidence->residuals);
    const Norms own = gauge_read(&evidence->gauge, program, &evidence->point, &evidence->residuals).norms;
    const bool no_x = claim == CLAIM_DUAL_RAY;
    const double objective = no_x ? norms.by : -norms.cx;
    const double violation =
        no_x ? own.dual_residual + norms.s_outside : own.primal_residual + norms.x_outside;
    return objective > 0 && !isnan(violation) ? violation / objective : INFINITY;
}

Status verify_digits(Context *context, const Problem *problem, const Decimals *decimals,
                     const Solution *solution, DigitSettings settings, Verdict *verdict) {
    SCOPED(evidence_free) Evidence evidence = {.pool = {.context = context}};
    const PreciseProgram *program = &evidence.program;
    *verdict = no_verdict();
    if (precise_obstacle(problem)) {
        return OK;
    }
    verdict->digits = solution->digits.count;
    TRY(lay_out(problem, decimals, &solution->digits, &evidence));
    find_residuals(program, &evidence.point, &evidence.residuals);
    for (Side side = PRIMAL; side <= DUAL; side++) {
        format_number(verdict->objectives[side], &program->a,
                      precise_objective(program, &evidence.point, &evidence.residuals, side).at,
                      solution->digits.count);
    }
    const Reading reading = gauge_read(&evidence.gauge, program, &evidence.point, &evidence.residuals);
    Norms norms = reading.norms;
    norms.x_outside = distance_from_cone(&evidence, PRIMAL);
    norms.s_outside = distance_from_cone(&evidence, DUAL);
    /* A distance counts in full, as no huge number of the block or the data may excuse it. */
    norms.own[PRIMAL].error = fmax(norms.own[PRIMAL].error, norms.x_outside);
    norms.own[DUAL].error = fmax(norms.own[DUAL].error, norms.s_outside);
    record_errors(problem, &evidence.scales, norms, verdict);
    verdict->errors.worst += reading.rounding;
    const RoundingEffect rounding = effect_of_rounded_data(program, &evidence.scales, &evidence.point);
    verdict->has_rounded_data = rounding.is_any_rounded;
    verdict->owed_to_rounding = rounding.in_16th_digit / gap_scale_of(problem, norms.cx, norms.by);
    if (is_ray(solution->claim)) {
        const double violation = violation_of(&evidence, solution->claim, norms);
        const double size = solution->claim == CLAIM_DUAL_RAY ? evidence.scales.x : evidence.scales.s;
        judge_ray(problem, solution->claim, (RayQuality){violation, violation * size, settings.is_firm},
                  settings.tolerance, verdict);
    } else {
        judge_optimum(settings.tolerance, verdict);
    }
    return OK;
}
