#include "driver/answer.h"

#include "base/comm/comm.h"
#include "verify/verify_digits.h"

#include <math.h>

/* A number of a ray below this share of its largest comes from the point that the ray grew out of. */
static const double DROP_TOLERANCE = 1e-9;

/* A weakly infeasible problem has points that look feasible. A ray with this error outweighs them. */
static const double BEYOND_DOUBT = 1e-30;

/* A value rests on rounding if that may move it by more than this share. */
static const double MOST_OWED_TO_ROUNDING = 1e-4;

static Status verify_for(const Answer *answer, const Problem *problem, const Solution *solution,
                         bool doubts_rays, Verdict *verdict) {
    const Options *options = answer->options;
    VerifySettings settings = {options->tolerance,
                               plan_one_pass(problem, &options->plan, answer->context->size), doubts_rays};
    settings.layout.scaling = answer->laid_out_for;
    return verify(answer->context, problem, solution, settings, verdict);
}

static bool is_better(const Answer *answer, Claim claim, const Verdict *verdict, const Verdict *kept) {
    const double tolerance = answer->options->tolerance;
    if (claim != CLAIM_OPTIMAL) {
        return verdict->error < kept->error;
    }
    return demerit_of(&verdict->errors, tolerance) < demerit_of(&kept->errors, tolerance);
}

static bool is_settled(const Answer *answer) {
    return is_proven(answer->best.verdict.outcome);
}

/* What a ray was before it was postsolved. */
typedef enum {
    ORIGIN_PLAIN,
    ORIGIN_WEAK, /* It stays so, since the postsolve of a square lets a flaw pass for rounding. */
    ORIGIN_FIRM_ON_FACE,
} Origin;

/* Exchanges the candidate for what is kept, if it is better. */
static void keep_if_better(Answer *answer, Origin origin, Solution *candidate, const Verdict *verdict) {
    const bool ray = is_ray(candidate->claim);
    if (answer->source && (!ray || is_proven(verdict->outcome))) {
        answer->source->outcome = verdict->outcome;
    }
    answer->has_inexact_ray |= ray && !verdict->is_weak && !is_proven(verdict->outcome);
    Verified *kept = verdict->is_weak ? &answer->weak_ray : &answer->best;
    const bool has_face = verdict->is_weak && origin == ORIGIN_FIRM_ON_FACE;
    const bool wins = has_face != kept->is_firm_on_face
                          ? has_face
                          : kept->verdict.outcome == OUTCOME_NONE ||
                                is_better(answer, candidate->claim, verdict, &kept->verdict);
    if (ray ? is_proven(verdict->outcome) && (wins || !verdict->is_weak) : wins) {
        const Solution worse = kept->solution;
        *kept = (Verified){*candidate, *verdict, has_face, answer->source};
        *candidate = worse;
    }
}

/* A dual ray gets s = -A'y first. */
static Status consider(Answer *answer, Origin origin, Solution *candidate, Verdict *verdict) {
    if (candidate->claim == CLAIM_DUAL_RAY) {
        TRY(solution_set_slack(answer->context, answer->problem, 0, candidate));
    }
    TRY(verify_for(answer, answer->problem, candidate, origin == ORIGIN_WEAK, verdict));
    keep_if_better(answer, origin, candidate, verdict);
    return OK;
}

static Status consider_multiple(Answer *answer, const Solution *point, Claim claim, double primal,
                                double dual) {
    SCOPED(solution_free) Solution multiple = {0};
    Verdict verdict;
    TRY(solution_copy(answer->context, answer->problem, point, &multiple));
    solution_scale(answer->context, answer->problem, primal, dual, &multiple);
    multiple.claim = claim;
    return consider(answer, ORIGIN_PLAIN, &multiple, &verdict);
}

/* A point with both sides may be a far solution, which only the iterations can tell from a ray. */
Status answer_verify_point(Answer *answer, const Solution *point) {
    TRY(consider_multiple(answer, point, CLAIM_OPTIMAL, 1, 1));
    const Verdict as_solution = answer->best.verdict;
    if (!is_settled(answer) && as_solution.cx < 0 && as_solution.by == 0) {
        TRY(consider_multiple(answer, point, CLAIM_PRIMAL_RAY, -1 / as_solution.cx, 0));
    }
    if (!is_settled(answer) && as_solution.by > 0 && as_solution.cx == 0) {
        TRY(consider_multiple(answer, point, CLAIM_DUAL_RAY, 0, 1 / as_solution.by));
    }
    return OK;
}

static Status measure_for_postsolve(const void *data, const Problem *problem, const Solution *solution,
                                    double *error) {
    Verdict verdict;
    TRY(verify_for(data, problem, solution, true, &verdict));
    *error = verdict.error;
    return OK;
}

/* A ray is written with an objective of 1, which its postsolve keeps only as far as the ray is exact. */
static Status normalise_ray(const Answer *answer, Solution *ray) {
    Verdict verdict;
    TRY(verify_for(answer, answer->problem, ray, true, &verdict));
    const double objective = ray->claim == CLAIM_DUAL_RAY ? verdict.by : -verdict.cx;
    if (objective > 0 && fabs(objective - 1) > DROP_TOLERANCE) {
        solution_scale(answer->context, answer->problem, 1 / objective, 1 / objective, ray);
    }
    return OK;
}

static Status postsolve_and_consider(Answer *answer, const Presolved *presolved, Solution *candidate,
                                     Verdict *verdict) {
    const Judge judge = {measure_for_postsolve, answer, ROUNDING_MARGIN * answer->options->tolerance};
    Origin origin = ORIGIN_PLAIN;
    if (presolved && is_ray(candidate->claim)) {
        const Stage *stage = &presolved->stage;
        TRY(verify_for(answer, &stage->problem, candidate, false, verdict));
        const bool is_on_face = stage->face_depth > 0 && !is_recast(stage->facts);
        origin = verdict->is_weak ? ORIGIN_WEAK : (is_on_face ? ORIGIN_FIRM_ON_FACE : ORIGIN_PLAIN);
    }
    TRY(presolved ? undo_presolve(answer->context, presolved, judge, candidate) : OK);
    TRY(presolved && is_ray(candidate->claim) ? normalise_ray(answer, candidate) : OK);
    return consider(answer, origin, candidate, verdict);
}

/* A ray that is firm but for its tiny numbers is so without them. */
static Status consider_ray(Answer *answer, const Presolved *presolved, Solution *ray) {
    SCOPED(solution_free) Solution clean = {0};
    Verdict verdict;
    const Problem *problem = presolved ? &presolved->stage.problem : answer->problem;
    TRY(solution_copy(answer->context, problem, ray, &clean));
    TRY(solution_drop_tiny(answer->context, problem, DROP_TOLERANCE, &clean));
    TRY(postsolve_and_consider(answer, presolved, &clean, &verdict));
    return is_settled(answer) ? OK : postsolve_and_consider(answer, presolved, ray, &verdict);
}

/* Where s is much larger than c, its rounding alone may be the dual residual. s = c - A'y has none. */
static Status consider_exact_slack(Answer *answer) {
    SCOPED(solution_free) Solution exact = {0};
    Verdict verdict;
    TRY(solution_copy(answer->context, answer->problem, &answer->best.solution, &exact));
    TRY(solution_set_slack(answer->context, answer->problem, 1, &exact));
    return consider(answer, ORIGIN_PLAIN, &exact, &verdict);
}

Status answer_verify_findings(Answer *answer, const Presolved *presolved, Findings *findings,
                              bool is_hurried) {
    Verdict verdict = no_verdict();
    for (Side side = PRIMAL; side <= DUAL; side++) {
        answer->looked_feasible[side] |=
            findings->signs.looked_feasible[side != presolved->stage.facts.is_dualised];
    }
    TRY(findings->ray.claim == CLAIM_NOTHING ? OK : consider_ray(answer, presolved, &findings->ray));
    TRY(is_settled(answer) ? OK : postsolve_and_consider(answer, presolved, &findings->solution, &verdict));
    return !is_hurried && !is_settled(answer) && is_plausible(&verdict.errors) ? consider_exact_slack(answer)
                                                                               : OK;
}

Status answer_verify_solution(Answer *answer, const Presolved *presolved, Solution *solution) {
    Verdict verdict;
    return is_settled(answer) ? OK : postsolve_and_consider(answer, presolved, solution, &verdict);
}

/* Such a method may take a far solution for a ray over more steps than it will ever be given. */
Status answer_verify_steps(Answer *answer, const Presolved *presolved, Solution *solution, Solution *ray) {
    TRY(ray->claim == CLAIM_NOTHING ? OK : consider_ray(answer, presolved, ray));
    answer->has_inexact_ray = false; /* an interior ray may round less */
    solution_free(&answer->weak_ray.solution);
    answer->weak_ray = (Verified){.verdict = no_verdict()};
    return answer_verify_solution(answer, presolved, solution);
}

/* A rescue that has converged has gone further than the probe did. One that has not may offer the refuted
 * value again. */
static bool is_still_refuted(const Answer *answer, const Verdict *verdict) {
    const Probed *probed = &answer->refutation.probed;
    const double advantage =
        probed->side == PRIMAL ? verdict->cx - probed->objective : probed->objective - verdict->by;
    return !answer->source->signs.has_converged &&
           advantage > answer->options->tolerance * gap_scale_of(answer->problem, verdict->cx, verdict->by);
}

/* Users of doubles mean the problem that their data was rounded from. So a rescue may not claim what rests on
 * that rounding, as a weak ray or a very far solution may. */
typedef struct {
    const Decimals *decimals;
    bool is_rescue;
} DigitSource;

static Status consider_digits(Answer *answer, DigitSource source, bool is_firm, Solution *candidate) {
    Verdict verdict;
    TRY(verify_digits(answer->context, answer->problem, source.decimals, candidate,
                      (DigitSettings){answer->options->tolerance, is_firm}, &verdict));
    const Probed *probed = &answer->refutation.probed;
    if (is_ray(candidate->claim)) {
        if (is_firm || !source.is_rescue || !verdict.has_rounded_data || probed->end == PROBE_REFUTES) {
            keep_if_better(answer, ORIGIN_PLAIN, candidate, &verdict);
        }
        return OK;
    }
    if (probed->end == PROBE_REFUTES && is_still_refuted(answer, &verdict)) {
        return OK;
    }
    const bool rests_on_rounding = verdict.owed_to_rounding > MOST_OWED_TO_ROUNDING;
    const bool is_dropped = rests_on_rounding && source.is_rescue && probed->end != PROBE_REFUTES;
    if (rests_on_rounding && is_proven(verdict.outcome)) {
        log_line(
            answer->context, "warning   the value %.6g rests on the last digits of data that looks rounded%s",
            verdict.errors.primal_objective, is_dropped ? "; --method precise takes the data as exact" : "");
    }
    if (!is_dropped) {
        keep_if_better(answer, ORIGIN_PLAIN, candidate, &verdict);
    }
    return OK;
}

Status answer_verify_long_point(Answer *answer, const Decimals *decimals, const Solution *point) {
    SCOPED(solution_free) Solution copy = {0};
    TRY(solution_copy(answer->context, answer->problem, point, &copy));
    digits_copy(answer->context, &point->digits, &copy.digits);
    TRY(agree(answer->context));
    return consider_digits(answer, (DigitSource){decimals, false}, false, &copy);
}

/* A ray's doubles tell whether it is firm. Its digits are needed only if those round by more than the
 * tolerance. */
static Status consider_long_ray(Answer *answer, DigitSource source, Solution *ray) {
    SCOPED(solution_free) Solution rounded = {0};
    Answer of_doubles = {answer->context, answer->problem, answer->options, .best.verdict = no_verdict(),
                         .weak_ray.verdict = no_verdict()};
    TRY(solution_copy(answer->context, answer->problem, ray, &rounded));
    const Status status = consider_ray(&of_doubles, NULL, &rounded);
    if (status == OK && is_settled(&of_doubles)) {
        keep_if_better(answer, ORIGIN_PLAIN, &of_doubles.best.solution, &of_doubles.best.verdict);
    }
    answer_free(&of_doubles);
    TRY(status);
    return is_settled(answer) ? OK : consider_digits(answer, source, of_doubles.has_inexact_ray, ray);
}

Status answer_verify_digits(Answer *answer, const Decimals *decimals, bool is_rescue, Findings *findings) {
    const DigitSource source = {decimals, is_rescue};
    if (findings->ray.claim != CLAIM_NOTHING) {
        TRY(consider_long_ray(answer, source, &findings->ray));
    }
    return is_settled(answer) ? OK : consider_digits(answer, source, false, &findings->solution);
}

void answer_take_probe(Answer *answer, Probed probed) {
    Verdict *verdict = &answer->best.verdict;
    answer->was_upheld = probed.end == PROBE_UPHOLDS;
    if (probed.end == PROBE_REFUTES || probed.end == PROBE_MEETS_A_GAP) {
        answer->refutation =
            (Refutation){probed, verdict->errors.primal_objective,
                         users_objective(answer->problem, PRIMAL, probed.objective, probed.objective)};
        verdict->outcome = OUTCOME_STALLED;
        verdict->errors.worst = INFINITY;
        if (answer->best.source) {
            answer->best.source->outcome = OUTCOME_STALLED;
        }
    }
}

static bool has_interior_after_presolve(const RunReport *run, Side side) {
    return run->signs.has_interior[side != run->is_dualised];
}

/* A face keeps the points x, but the other side's need not lift to feasible ones. */
bool answer_has_interior(const Answer *answer, Side side) {
    const RunReport *run = answer->best.source;
    return run && has_interior_after_presolve(run, side) && (run->face_depth == 0 || side == PRIMAL);
}

/* The user's primal has the same value on its face, whatever its dual has. */
static bool is_settled_on_face(const Answer *answer) {
    const RunReport *run = answer->best.source;
    return run && run->face_depth > 0 && !answer->problem->swapped &&
           (run->largest_order <= 1 ||
            (has_interior_after_presolve(run, PRIMAL) && has_interior_after_presolve(run, DUAL)));
}

Basis basis_of(const Answer *answer) {
    bool is_linear = true;
    for (int64_t block = 0; block < answer->problem->block_count; block++) {
        const BlockSpec spec = answer->problem->blocks[block];
        is_linear &= traits_of(spec.kind)->is_separable || spec.order <= 1;
    }
    if (answer_has_interior(answer, PRIMAL) && answer_has_interior(answer, DUAL)) {
        return BASIS_BRACKET;
    }
    if (is_settled_on_face(answer)) {
        return BASIS_FACE;
    }
    return is_linear ? BASIS_LINEAR : (answer->was_upheld ? BASIS_PROBE : BASIS_RESIDUALS);
}

/* Whether only tiny numbers of the ray are in cones other than the orthant. */
static bool is_linear(const Answer *answer, const Solution *ray) {
    const Entries *entries = ray->claim == CLAIM_DUAL_RAY ? &ray->s : &ray->x;
    double largest[2] = {0, 0}; /* The first is of those cones, and the second of scalars. */
    for (const Entry *entry = entries->items; entry < entries->items + entries->count; entry++) {
        const bool is_scalar = traits_of(answer->problem->blocks[entry->block].kind)->is_separable;
        largest[is_scalar] = fmax(largest[is_scalar], fabs(entry->value));
    }
    comm_reduce(answer->context, largest, 2, MPI_MAX);
    return largest[0] <= DROP_TOLERANCE * largest[1];
}

/* Linear constraints that have no solution have a firm ray. */
static bool is_contradicted(const Answer *answer, const Verified *ray) {
    const bool looked_feasible =
        answer->looked_feasible[ray->solution.claim == CLAIM_DUAL_RAY ? PRIMAL : DUAL];
    return (looked_feasible && ray->verdict.error > BEYOND_DOUBT) || is_linear(answer, &ray->solution);
}

void answer_accept_weak_ray(Answer *answer, bool was_stopped) {
    const Verified best = answer->best;
    const Verified *ray = &answer->weak_ray;
    const bool is_likely =
        ray->verdict.is_weak && !was_stopped && !is_settled(answer) && !is_contradicted(answer, ray);
    if (is_likely || (ray->is_firm_on_face && !is_ray(best.solution.claim))) {
        answer->best = answer->weak_ray;
        answer->weak_ray = best;
    }
}

void answer_free(Answer *answer) {
    solution_free(&answer->best.solution);
    solution_free(&answer->weak_ray.solution);
}
