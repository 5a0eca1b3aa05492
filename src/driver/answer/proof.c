#include "driver/answer/proof.h"

#include "io/solution_file.h"
#include "io/text/digits.h"
#include "model/block_factor.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* The claims are comments, so that the rest is a solution file. */
static void list_claims(const Result *result, char *text) {
    const Certificate *certificate = &result->certificate;
    if (certificate->proves_ray) {
        text += sprintf(text, "* %s\n", outcome_name(result->verdict.outcome));
    }
    for (BoundKind kind = BOUND_LOWER; kind <= BOUND_UPPER; kind++) {
        const Bound *bound = &certificate->bounds[kind];
        if (!isnan(bound->value)) {
            text += sprintf(text, "* %s %s", bound_name(kind), bound->text);
            if (bound->assumed_size > 0) {
                text += sprintf(text, " given ");
                text += format_real(text, bound->assumed_size);
            }
            text += sprintf(text, "\n");
        }
    }
}

static Status write_claims(const Workspace *workspace, const char *links, Solution *witness) {
    const Shared *shared = &workspace->shared;
    const char *path = shared->options->proof;
    char claims[2 * LONGEST_DECIMAL + MESSAGE_CAPACITY] = "";
    clock_enter(&shared->context->clock, PHASE_WRITE);
    list_claims(workspace->result, claims);
    return *path && *claims ? write_proof(shared->context, path, shared->file, claims, links, witness) : OK;
}

static Status prove_by_chain(Workspace *workspace, Solution *ray) {
    const FacesFindings *faces = &workspace->answer.faces;
    Certificate *certificate = &workspace->result->certificate;
    certificate->proves_ray = !faces->facts.is_shortened;
    certificate->obstacle =
        certificate->proves_ray ? NULL : "the chain does not hold for the file's last digits";
    return write_claims(workspace, faces->links, ray);
}

Status prove_answer(Workspace *workspace, Solution *solution) {
    Shared *shared = &workspace->shared;
    Context *context = shared->context;
    const Options *options = shared->options;
    const Problem *problem = shared->problem;
    const Answer *answer = &workspace->answer;
    const Claim claim = solution->claim;
    Certificate *certificate = &workspace->result->certificate;
    certificate->was_sought = wants_proof(options) && !is_dry_run(options);
    if (!certificate->was_sought) {
        return OK;
    }
    if (was_cut_short(shared->stop) || answer->best.verdict.outcome == OUTCOME_NONE ||
        !(claim == CLAIM_OPTIMAL || is_ray(claim))) {
        certificate->obstacle = "the solve has ended without a point to prove anything from";
        return OK;
    }
    if (is_ray(claim) && answer->rests_on_chain) {
        return prove_by_chain(workspace, solution);
    }
    SCOPED(solution_free) Solution point = {0};
    SCOPED(solution_free) Solution witness = {0};
    TRY(shared_need_decimals(shared));
    TRY(solution_copy_with_digits(context, problem, solution, &point));
    TRY(solution_need_digits(context, problem, &point));
    solution_create(context, problem, &witness);
    TRY(agree(context));
    CertifyInput input = {{problem, options->plan, .machine = workspace->machine, .ranks = context->size},
                          &shared->decimals,
                          &point,
                          &answer->best.verdict,
                          .tolerance = options->tolerance};
    for (Side side = PRIMAL; side <= DUAL; side++) {
        input.sizes[side] = options->sizes[side != problem->swapped];
    }
    TRY(certify(context, &input, certificate, *options->proof ? &witness : NULL));
    return write_claims(workspace, "", &witness);
}
