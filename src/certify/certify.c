/* The answer's own point is tried first. A side that has no bound then, or a loose one, is centred and tried
 * again. */
#include "certify/certify.h"

#include "base/rates.h"
#include "certify/centring.h"
#include "certify/prover.h"
#include "solver/precise/precise_cost.h"
#include "solver/precise/precise_start.h"

#include <math.h>

/* These are in tolerances. Centring aims at the first gap, and a bound within the second of the answer is
 * tight. */
static const double CENTRED_GAP = 0.5;
static const double TIGHT = 2;

/* A ray has an objective of 1, and is centred at this gap. */
static const double GAP_OF_A_RAY = 1e-2;

/* Centring takes up to so many steps in each width, and fewer if they are dear. */
enum {
    MOST_STEPS = 16,
    FEW_STEPS = 5,
};

enum {
    PROOF_GUARD_BITS = 32,
};

typedef struct {
    Pool pool;
    const CertifyInput *input;
    const PrecisePlan *plan;
    Decimals decimals; /* For a ray, they lack the constants of its side. */
    Setting setting;
    Prover prover;
    PrecisePoint answer;
} Attempt;

static void attempt_free(Attempt *attempt) {
    prover_destroy(&attempt->prover);
    setting_destroy(&attempt->setting);
    decimals_free(&attempt->decimals);
    pool_release(&attempt->pool);
}

Certificate no_certificate(void) {
    return (Certificate){.bounds = {{.value = NAN}, {.value = NAN}}};
}

static Side side_of_ray(Claim claim) {
    return claim == CLAIM_PRIMAL_RAY ? PRIMAL : DUAL;
}

static double scale_of(const CertifyInput *input) {
    return gap_scale_of(input->plan.problem, input->verdict->cx, input->verdict->by);
}

/* A ray needs only the sign of its objective. */
static bool is_done(const Attempt *attempt, Side side) {
    const CertifyInput *input = attempt->input;
    const PreciseProgram *program = &attempt->prover.program;
    const Arithmetic *a = &program->a;
    const SideBound *bound = &attempt->prover.bounds[side];
    const double sign = side == PRIMAL ? 1 : -1;
    const Claim claim = input->solution->claim;
    if (is_ray(claim)) {
        return side != side_of_ray(claim) ||
               (bound->is_proven && sign * number_value(a, bound->value.at) < 0);
    }
    const Scalar objective = scalar_dot(a, program->space->m, program->b, attempt->answer.y);
    return bound->is_proven && sign * number_value(a, scalar_difference(a, bound->value, objective).at) <=
                                   TIGHT * input->tolerance * scale_of(input);
}

/* A side without an interior would take every step in vain. */
static bool is_worth_centring(const Attempt *attempt, int steps, double step_cost) {
    const SideBound *bounds = attempt->prover.bounds;
    const bool is_dear =
        steps * step_cost > COST_OF_A_MOMENT && (bounds[PRIMAL].is_proven || bounds[DUAL].is_proven);
    return steps < (is_dear ? FEW_STEPS : MOST_STEPS) &&
           !(is_done(attempt, PRIMAL) && is_done(attempt, DUAL)) && !should_stop(attempt->pool.context);
}

static void try_point(Attempt *attempt, const PreciseProgram *program, const PrecisePoint *point) {
    Prover *prover = &attempt->prover;
    precise_point_copy(program, point, &prover->program, &prover->trial);
    for (Side side = PRIMAL; side <= DUAL; side++) {
        if (!is_done(attempt, side)) {
            prove_feasible(prover, side);
        }
    }
}

/* A point with digits is near the central path already, and may be too ill-conditioned to be moved far. */
static double gap_for(const CertifyInput *input) {
    const Verdict *verdict = input->verdict;
    const bool is_central = verdict->digits > 0 && verdict->errors.dimacs[5] > 0;
    if (is_ray(input->solution->claim)) {
        return GAP_OF_A_RAY;
    }
    return (is_central ? verdict->errors.dimacs[5] : CENTRED_GAP * input->tolerance) * scale_of(input);
}

static Status centre(Attempt *attempt, int bits) {
    const CertifyInput *input = attempt->input;
    const double step_cost = precise_iteration_cost(attempt->plan, bits);
    const double gap = gap_for(input);
    SCOPED(embedding_destroy) Embedding *e = NULL;
    if (!is_worth_centring(attempt, 0, step_cost)) {
        return OK;
    }
    TRY(embedding_create(&attempt->setting, bits, &e));
    precise_point_copy(&attempt->prover.program, &attempt->answer, &e->program, &e->point);
    const bool has_begun = begin_centring(e, gap);
    for (int step = 0; has_begun && is_worth_centring(attempt, step, step_cost) && step_to_centre(e, gap);
         step++) {
        try_point(attempt, &e->program, &e->point);
    }
    return agree(attempt->pool.context);
}

/* A proof is in wider arithmetic than the answer, and takes about the memory of a solve in that. */
static Status plan_attempt(Attempt *attempt, int bits, const char **obstacle) {
    SolverInput input = {.plan = attempt->input->plan, .tolerance = attempt->input->tolerance, .bits = bits};
    Estimate estimate;
    input.plan.options.all_ranks = true;
    TRY(analyse_precise(&attempt->pool, &input, &estimate));
    attempt->plan = estimate.plan;
    *obstacle = estimate.obstacle || fits(&estimate.memory)
                    ? estimate.obstacle
                    : "a proof does not fit in memory; use more nodes";
    return OK;
}

static Status lay_out(Attempt *attempt, int bits) {
    const CertifyInput *input = attempt->input;
    Pool *pool = &attempt->pool;
    Setting *setting = &attempt->setting;
    decimals_copy(pool->context, input->decimals, &attempt->decimals);
    TRY(agree(pool->context));
    if (is_ray(input->solution->claim)) {
        decimals_drop_constants(side_of_ray(input->solution->claim), &attempt->decimals);
    }
    TRY(setting_create(pool, attempt->plan, &attempt->decimals, setting));
    TRY(prover_create(pool, &setting->grid, &setting->gauge.magnitudes, &attempt->decimals, bits,
                      &attempt->prover));
    attempt->answer = precise_point_make(pool, &attempt->prover.program);
    TRY(agree(pool->context));
    return precise_point_load(&attempt->prover.program, &input->solution->digits, BLOCKS_AS_GIVEN,
                              &attempt->answer);
}

/* The value is moved outward by more than its text rounds, and its double by more than it rounds and is
 * printed off by. */
static void state_bound(const Attempt *attempt, Side side, Certificate *certificate) {
    const PreciseProgram *program = &attempt->prover.program;
    const Arithmetic *a = &program->a;
    const Problem *problem = program->space->problem;
    const SideBound *own = &attempt->prover.bounds[side];
    const bool is_negated = problem->swapped != problem->maximise;
    const BoundKind kind = (side == PRIMAL) != is_negated ? BOUND_UPPER : BOUND_LOWER;
    const double outward = kind == BOUND_UPPER ? INFINITY : -INFINITY;
    const int digits = MAX(attempt->input->verdict->digits, DBL_DECIMAL_DIG);
    const Scalar offset = scalar_at(a, program->b, program->space->m);
    Scalar value = (is_negated ? scalar_difference : scalar_sum)(a, offset, own->value);
    const double margin =
        fmax(pow(10, 1 - digits), UNDERFLOW_BOUND) * fabs(number_value(a, value.at)) +
        rounding_bound(a, 4) * (fabs(number_value(a, offset.at)) + fabs(number_value(a, own->value.at)));
    value = scalar_sum(a, value, scalar_of(a, copysign(margin, outward)));
    Bound *bound = &certificate->bounds[kind];
    bound->value = nextafter(nextafter(number_value(a, value.at), outward), outward);
    bound->text[format_number(bound->text, a, value.at, digits)] = '\0';
    bound->assumed_size = own->assumes_size ? attempt->input->sizes[1 - side] : 0;
}

Status certify(Context *context, const CertifyInput *input, Certificate *certificate, Solution *witness) {
    SCOPED(attempt_free) Attempt attempt = {.pool = {.context = context}, .input = input};
    Prover *prover = &attempt.prover;
    const Claim claim = input->solution->claim;
    const int first_bits = width_for_digits(input->verdict->digits);
    const int proof_bits = arithmetic_with(first_bits + PROOF_GUARD_BITS).bits;
    TRY(plan_attempt(&attempt, proof_bits, &certificate->obstacle));
    if (certificate->obstacle) {
        return OK;
    }
    TRY(lay_out(&attempt, proof_bits));
    try_point(&attempt, &prover->program, &attempt.answer);
    TRY(centre(&attempt, first_bits));
    TRY(centre(&attempt, proof_bits));
    for (Side side = PRIMAL; side <= DUAL && !is_ray(claim); side++) {
        if (!prover->bounds[side].is_proven && isfinite(input->sizes[1 - side])) {
            precise_point_copy(&prover->program, &attempt.answer, &prover->program, &prover->trial);
            prove_with_size(prover, side, input->sizes[1 - side]);
        }
        if (prover->bounds[side].is_proven) {
            state_bound(&attempt, side, certificate);
        }
    }
    certificate->proves_ray = is_ray(claim) && is_done(&attempt, side_of_ray(claim));
    TRY(agree(context));
    return witness ? precise_point_store(&prover->program, &prover->kept, BLOCKS_AS_GIVEN, witness) : OK;
}
