#include "driver/attempts.h"

static bool may_suffer_from_start(const Hindsight *hindsight) {
    return hindsight->was_warm && !hindsight->has_converged && (!hindsight->is_near || hindsight->was_cheap);
}

static bool was_on_a_face(const Hindsight *hindsight) {
    return hindsight->face_depth > 0;
}

/* A large model may cost far more as it was given, which the last digits are not worth. */
static bool may_suffer_from_reformulation(const Hindsight *hindsight) {
    return hindsight->was_reformulated && !hindsight->method->stepper &&
           (hindsight->is_small || hindsight->saw_a_ray || !hindsight->is_near);
}

/* A ray must be tested against every way to a solution. The last digits are not worth a second long solve,
 * and a paper's method is otherwise run as its paper has it. */
static bool may_be_far(const Hindsight *hindsight) {
    const bool wants_solution =
        !hindsight->method->needs.own_path && (!hindsight->is_near || hindsight->was_cheap);
    return !hindsight->method->decision && !hindsight->method->stepper && !hindsight->has_converged &&
           (hindsight->saw_a_ray || wants_solution);
}

static bool stopped_far_out(const Hindsight *hindsight) {
    return may_be_far(hindsight) && hindsight->went_far;
}

static bool wants_last_digits(const Hindsight *hindsight) {
    return hindsight->is_near && hindsight->was_cheap && !hindsight->method->needs.own_path;
}

static bool lost_digits_in_lifting(const Hindsight *hindsight) {
    return (wants_last_digits(hindsight) || hindsight->was_reformulated || hindsight->was_decomposed) &&
           hindsight->has_converged;
}

static bool may_lack_an_interior(const Hindsight *hindsight) {
    return wants_last_digits(hindsight) && !hindsight->has_converged;
}

static bool may_need_balance(const Hindsight *hindsight) {
    return may_be_far(hindsight) && (!hindsight->first_was_equilibrated || hindsight->left_small_out) &&
           !hindsight->is_even;
}

static bool may_suffer_from_balance(const Hindsight *hindsight) {
    return may_be_far(hindsight) && hindsight->first_was_equilibrated;
}

static bool projections_may_be_inexact(const Hindsight *hindsight) {
    return hindsight->method->decision && hindsight->can_use_qr;
}

/* Where the iterations converged, the fault is the presolve step's. Otherwise the last digits are not worth
 * the whole blocks. */
bool may_suffer_from_decomposing(const Hindsight *hindsight) {
    return hindsight->was_decomposed &&
           (!hindsight->is_near || hindsight->has_converged || hindsight->is_small);
}

static const char FURTHER_OUT[] = "starting again, as far out as the iterations went";

static const Attempt ATTEMPTS[] = {
    {.uses_faces = true, .name = "first"},
    {may_suffer_from_start, "starting again, from the method's own point", .is_like_first = true,
     .uses_faces = true, .name = "cold-start"},
    {was_on_a_face,
     .announcement = "solving without the face: its answer does not carry over within the tolerance",
     .name = "no-faces"},
    {may_suffer_from_reformulation, "starting again, with the variables as they were given",
     .ends_reformulation = true, .name = "given-variables"},
    {may_need_balance, "starting again, with balanced columns", .equilibration = EQUILIBRATE_BY_DATA,
     .name = "equilibration"},
    {stopped_far_out, FURTHER_OUT, .equilibration = EQUILIBRATE_BY_POINT, .name = "further-out"},
    {stopped_far_out, FURTHER_OUT, .equilibration = EQUILIBRATE_BY_POINT, .name = "further-out"},
    {may_suffer_from_balance, "starting again, with the columns as they were given",
     .equilibration = EQUILIBRATE_NEVER, .name = "no-equilibration"},
    {lost_digits_in_lifting,
     "starting again, more accurately: the answer does not carry over within the tolerance",
     .equilibration = EQUILIBRATE_BY_POINT, .is_tighter = true, .name = "tighter"},
    {may_lack_an_interior, "starting again, and leaving residuals within the tolerance",
     .keeps_residuals = true, .name = "kept-residuals"},
    {projections_may_be_inexact,
     "starting again, with QR of the scaled constraints: the projections were not exact enough",
     .equilibration = EQUILIBRATE_NEVER, .starts_on_qr = true, .name = "qr"},
};

const Attempt *next_attempt(const Attempt *last, const Hindsight *hindsight) {
    for (const Attempt *next = last ? last + 1 : ATTEMPTS; next < ATTEMPTS + COUNT_OF(ATTEMPTS); next++) {
        if (!next->may_help || next->may_help(hindsight)) {
            return next;
        }
    }
    return NULL;
}
