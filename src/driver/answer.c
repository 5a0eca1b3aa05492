#include "driver/answer.h"

#include "driver/best.h"

static Status verify_for(const Answer *answer, const Problem *problem, const Solution *solution,
                         Verdict *verdict) {
    const Options *options = answer->options;
    const VerifySettings settings = {options->tolerance,
                                     plan_one_pass(problem, &options->plan, answer->context->size)};
    return verify(answer->context, problem, solution, settings, verdict);
}

Status answer_verify(Answer *answer, Solution *candidate) {
    Verdict verdict;
    TRY(verify_for(answer, answer->problem, candidate, &verdict));
    if (answer->verdict.outcome == OUTCOME_NONE ||
        useful_error(candidate->claim, verdict.error) <
            useful_error(answer->solution->claim, answer->verdict.error)) {
        const Solution worse = *answer->solution;
        *answer->solution = *candidate;
        *candidate = worse;
        answer->verdict = verdict;
    }
    return OK;
}

static Status verify_multiple(Answer *answer, const Solution *point, Claim claim, double primal,
                              double dual) {
    SCOPED(solution_free) Solution multiple = {0};
    TRY(solution_copy(answer->context, answer->problem, point, &multiple));
    solution_scale(answer->problem, primal, dual, &multiple);
    multiple.claim = claim;
    return answer_verify(answer, &multiple);
}

Status answer_verify_point(Answer *answer, const Solution *point) {
    TRY(verify_multiple(answer, point, CLAIM_OPTIMAL, 1, 1));
    const Verdict as_solution = answer->verdict;
    if (!is_proven(answer->verdict.outcome) && as_solution.cx < 0) {
        TRY(verify_multiple(answer, point, CLAIM_PRIMAL_RAY, -1 / as_solution.cx, 0));
    }
    if (!is_proven(answer->verdict.outcome) && as_solution.by > 0) {
        TRY(verify_multiple(answer, point, CLAIM_DUAL_RAY, 0, 1 / as_solution.by));
    }
    return OK;
}

static Status measure_for_lift(const void *data, const Problem *problem, const Solution *solution,
                               double *error) {
    Verdict verdict;
    TRY(verify_for(data, problem, solution, &verdict));
    *error = verdict.error;
    return OK;
}

Judge answer_judge(const Answer *answer) {
    return (Judge){measure_for_lift, answer, ROUNDING_MARGIN * answer->options->tolerance};
}
