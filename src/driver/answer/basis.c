#include "driver/answer/basis.h"

#include <math.h>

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

/* A point that is feasible for rounded data need not be so for the given. */
static bool has_interior_after_presolve(const RunReport *run, Side side) {
    return run->signs.has_interior[side != run->is_dualised] && !run->is_rounded[side];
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
    if (answer->rests_on_chain) {
        return BASIS_CHAIN;
    }
    if (answer_has_interior(answer, PRIMAL) && answer_has_interior(answer, DUAL)) {
        return BASIS_BRACKET;
    }
    if (is_settled_on_face(answer)) {
        return BASIS_FACE;
    }
    return is_linear ? BASIS_LINEAR : (answer->was_upheld ? BASIS_PROBE : BASIS_RESIDUALS);
}
