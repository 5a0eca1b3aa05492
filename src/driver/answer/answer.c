#include "driver/answer/answer.h"

#include "base/comm/comm.h"

#include <math.h>

/* A number of a ray below this share of its largest comes from the point that the ray grew out of. */
static const double DROP_TOLERANCE = 1e-9;

/* A weakly infeasible problem has points that look feasible. A ray with this error outweighs them. */
static const double BEYOND_DOUBT = 1e-30;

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

void answer_offer(Answer *answer, Solution *candidate, const Verdict *verdict) {
    keep_if_better(answer, ORIGIN_PLAIN, candidate, verdict);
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
    if (!answer_is_settled(answer) && as_solution.cx < 0 && as_solution.by == 0) {
        TRY(consider_multiple(answer, point, CLAIM_PRIMAL_RAY, -1 / as_solution.cx, 0));
    }
    if (!answer_is_settled(answer) && as_solution.by > 0 && as_solution.cx == 0) {
        TRY(consider_multiple(answer, point, CLAIM_DUAL_RAY, 0, 1 / as_solution.by));
    }
    return OK;
}

static Status measure_for_postsolve(const void *data, const Problem *problem, const Solution *solution,
                                    Judgement *judgement) {
    Verdict verdict;
    TRY(verify_for(data, problem, solution, true, &verdict));
    const double *dimacs = verdict.errors.dimacs;
    const double of_x = fmax(fmax(dimacs[0], verdict.errors.own[PRIMAL]), fabs(dimacs[4]));
    *judgement = (Judgement){verdict.error, solution->claim == CLAIM_OPTIMAL ? of_x : 0};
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
Status answer_verify_ray(Answer *answer, const Presolved *presolved, Solution *ray) {
    SCOPED(solution_free) Solution clean = {0};
    Verdict verdict;
    const Problem *problem = presolved ? &presolved->stage.problem : answer->problem;
    TRY(solution_copy(answer->context, problem, ray, &clean));
    TRY(solution_drop_tiny(answer->context, problem, DROP_TOLERANCE, &clean));
    TRY(postsolve_and_consider(answer, presolved, &clean, &verdict));
    return answer_is_settled(answer) ? OK : postsolve_and_consider(answer, presolved, ray, &verdict);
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
    TRY(findings->ray.claim == CLAIM_NOTHING ? OK : answer_verify_ray(answer, presolved, &findings->ray));
    TRY(answer_is_settled(answer) ? OK
                                  : postsolve_and_consider(answer, presolved, &findings->solution, &verdict));
    return !is_hurried && !answer_is_settled(answer) && is_plausible(&verdict.errors)
               ? consider_exact_slack(answer)
               : OK;
}

Status answer_verify_solution(Answer *answer, const Presolved *presolved, Solution *solution) {
    Verdict verdict;
    return answer_is_settled(answer) ? OK : postsolve_and_consider(answer, presolved, solution, &verdict);
}

/* Such a method may take a far solution for a ray over more steps than it will ever be given. */
Status answer_verify_steps(Answer *answer, const Presolved *presolved, Solution *solution, Solution *ray) {
    TRY(ray->claim == CLAIM_NOTHING ? OK : answer_verify_ray(answer, presolved, ray));
    answer->has_inexact_ray = false; /* an interior ray may round less */
    solution_free(&answer->weak_ray.solution);
    answer->weak_ray = (Verified){.verdict = no_verdict()};
    return answer_verify_solution(answer, presolved, solution);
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
        ray->verdict.is_weak && !was_stopped && !answer_is_settled(answer) && !is_contradicted(answer, ray);
    if (is_likely || (ray->is_firm_on_face && !is_ray(best.solution.claim))) {
        answer->best = answer->weak_ray;
        answer->weak_ray = best;
    }
}

void answer_free(Answer *answer) {
    solution_free(&answer->best.solution);
    solution_free(&answer->weak_ray.solution);
    faces_findings_free(&answer->faces);
}
