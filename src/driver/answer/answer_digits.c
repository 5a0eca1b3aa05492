#include "driver/answer/answer_digits.h"

#include "driver/answer/basis.h"
#include "verify/verify_digits.h"

#include <math.h>

/* A value rests on rounding if that may move it by more than this share. */
static const double MOST_OWED_TO_ROUNDING = 1e-4;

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
            answer_offer(answer, candidate, &verdict);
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
        answer_offer(answer, candidate, &verdict);
    }
    return OK;
}

Status answer_verify_long_point(Answer *answer, const Decimals *decimals, const Solution *point) {
    SCOPED(solution_free) Solution copy = {0};
    TRY(solution_copy_with_digits(answer->context, answer->problem, point, &copy));
    return consider_digits(answer, (DigitSource){decimals, false}, false, &copy);
}

/* A ray's doubles tell whether it is firm. Its digits are needed only if those round by more than the
 * tolerance. */
static Status consider_long_ray(Answer *answer, DigitSource source, Solution *ray) {
    SCOPED(solution_free) Solution rounded = {0};
    Answer of_doubles = {answer->context, answer->problem, answer->options, .best.verdict = no_verdict(),
                         .weak_ray.verdict = no_verdict()};
    TRY(solution_copy(answer->context, answer->problem, ray, &rounded));
    const Status status = answer_verify_ray(&of_doubles, NULL, &rounded);
    if (status == OK && answer_is_settled(&of_doubles)) {
        answer_offer(answer, &of_doubles.best.solution, &of_doubles.best.verdict);
    }
    answer_free(&of_doubles);
    TRY(status);
    return answer_is_settled(answer) ? OK : consider_digits(answer, source, of_doubles.has_inexact_ray, ray);
}

Status answer_verify_digits(Answer *answer, const Decimals *decimals, bool is_rescue, Findings *findings) {
    const DigitSource source = {decimals, is_rescue};
    if (findings->ray.claim != CLAIM_NOTHING) {
        TRY(consider_long_ray(answer, source, &findings->ray));
    }
    return answer_is_settled(answer) ? OK : consider_digits(answer, source, false, &findings->solution);
}

static void replace_best(Answer *answer, Solution *solution, const Verdict *verdict) {
    solution_free(&answer->best.solution);
    answer->best = (Verified){*solution, *verdict, false, answer->source};
    answer->source->outcome = verdict->outcome;
    *solution = (Solution){0};
}

static void refute_other_value(Answer *answer, const Verdict *exact) {
    const double room =
        MOST_TOLERANCES * answer->options->tolerance * gap_scale_of(answer->problem, exact->cx, exact->by);
    const Verdict *best = &answer->best.verdict;
    if (fabs(best->cx - exact->cx) > room && best->errors.worst <= answer->options->tolerance) {
        answer_take_probe(answer, (Probed){PROBE_REFUTES, .objective = exact->cx});
    }
}

/* The chain is the proof of a ray, whatever the errors of the one that is written. */
Status answer_verify_faces(Answer *answer, const Decimals *decimals) {
    const double tolerance = answer->options->tolerance;
    const FacesFacts facts = answer->faces.facts;
    Solution *solution = &answer->faces.solution;
    Verdict verdict;
    TRY(verify_digits(answer->context, answer->problem, decimals, solution,
                      (DigitSettings){tolerance, facts.depth == 0}, &verdict));
    if (is_ray(solution->claim)) {
        verdict.is_weak |= !is_proven(verdict.outcome);
        verdict.outcome = outcome_of_ray(answer->problem, solution->claim);
    } else if (verdict.owed_to_rounding > MOST_OWED_TO_ROUNDING ||
               !(fabs(verdict.errors.dimacs[4]) <= tolerance)) {
        return OK;
    } else {
        refute_other_value(answer, &verdict);
    }
    answer->rests_on_chain = is_proven(verdict.outcome) || !facts.is_lifted;
    /* A point that could not be lifted still has the true value. */
    if (is_proven(verdict.outcome) || (!facts.is_lifted && !answer_is_settled(answer))) {
        replace_best(answer, solution, &verdict);
    }
    return OK;
}
