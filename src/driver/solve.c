#include "driver/solve.h"

#include "driver/answer/basis.h"
#include "driver/answer/proof.h"
#include "driver/answer/shortfall.h"
#include "driver/read.h"
#include "driver/threads.h"
#include "driver/workspace.h"
#include "io/solution_file.h"
#include "linalg/dense/blas.h"

#include <math.h>

static Status find_answer(Workspace *workspace) {
    Action action;
    TRY(workspace_begin(workspace));
    while ((action = policy_next(&workspace->policy, &workspace->history)).kind != ACTION_FINISH) {
        TRY(carry_out(workspace, &action));
    }
    answer_accept_weak_ray(&workspace->answer, workspace->shared.stop != OUTCOME_NONE);
    return OK;
}

/* Without its constants the infeasible side has the point 0, so the problem is solved if the other has one.
 */
static Status examine_other_side(const Workspace *first) {
    Context *context = first->shared.context;
    const Verified *ray = &first->answer.best;
    const OtherSide least =
        ray->verdict.outcome == OUTCOME_DUAL_INFEASIBLE ? OTHER_SIDE_PRIMAL : OTHER_SIDE_EITHER;
    Options options = *first->shared.options;
    if (!is_ray(ray->solution.claim) || options.other_side < (int)least) {
        return OK;
    }
    options.checkpoint[0] = options.trace[0] = '\0';
    SCOPED(problem_free) Problem problem = {0};
    TRY(problem_copy(context, first->shared.problem, &problem));
    const Side infeasible = ray->solution.claim == CLAIM_DUAL_RAY ? PRIMAL : DUAL;
    problem_drop_constants(context, infeasible, &problem);
    Result *result = first->result;
    Result own = {.iterations = result->iterations, .threads = result->threads};
    SCOPED(workspace_destroy) Workspace *second = NULL;
    TRY(workspace_create(context, first->shared.file, &problem, &options, first->machine, &own, &second));
    second->shared.lacks_constants[infeasible] = true;
    log_line(context, "%s", "      that side is infeasible; seeking a point of the other");
    TRY(find_answer(second));
    own.runs[0].reason = "other-side";
    for (int i = 0; i < own.run_count; i++) {
        result->runs[result->run_count++] = own.runs[i];
    }
    result->iterations = own.iterations;
    result->other_side = second->answer.best.verdict.outcome;
    return OK;
}

static Status write_answer(Workspace *workspace, const ProblemFile *file, Solution *solution) {
    Context *context = workspace->shared.context;
    const Options *options = workspace->shared.options;
    Result *result = workspace->result;
    const Outcome stop = workspace->shared.stop;
    result->checkpoint_saved = workspace->shared.checkpoint_saved;
    *solution = workspace->answer.best.solution;
    workspace->answer.best.solution = (Solution){0};
    result->verdict = workspace->answer.best.verdict;
    result->basis = workspace->history.basis;
    for (Side side = PRIMAL; side <= DUAL; side++) {
        result->has_interior[side] = answer_has_interior(&workspace->answer, side != file->problem.swapped);
    }
    finish_objectives(&result->verdict);
    if (workspace->answer.best.source) {
        workspace->answer.best.source->gave_answer = true;
    }
    const Outcome verified = result->verdict.outcome;
    result->outcome = is_proven(verified) || stop == OUTCOME_NONE ? verified : stop;
    if (is_dry_run(options)) {
        result->outcome = OUTCOME_PLANNED;
    }
    explain_shortfall(workspace);
    /* Past a deadline there may be no time left for it. */
    const bool is_deferred =
        isfinite(options->deadline) && result->checkpoint_saved && was_cut_short(result->outcome);
    if (*options->solution && is_deferred) {
        log_line(context, "%s", "      the solution is left to the run that resumes");
    } else if (*options->solution && !is_dry_run(options)) {
        clock_enter(&context->clock, PHASE_WRITE);
        TRY(write_solution(context, options->solution, file, options->writes_factor, solution));
    }
    TRY(prove_answer(workspace, solution));
    return report_result(context, result, options->json);
}

static void restore_threads(const int *threads) {
    blas_set_threads(*threads);
}

Status solve(Context *context, const ProblemFile *file, const Options *options, Solution *solution,
             Result *result) {
    SCOPED(restore_threads) const int callers_threads = blas_threads();
    SCOPED(workspace_destroy) Workspace *workspace = NULL;
    Machine machine = machine_survey(context);
    machine.node_bytes = options->node_memory_gb > 0 ? 1e9 * options->node_memory_gb : machine.node_bytes;
    *result = (Result){.method = chosen_method(options).name, .certificate = no_certificate()};
    log_shape(context, "problem", &file->problem);
    if (file->problem.rank_one_count > 0) {
        log_line(context, "          constraints of rank one that are kept as vectors: %d",
                 file->problem.rank_one_count);
    }
    log_line(context, "primal    %s",
             file->primal ? file->primal : "min <c,x> with Ax = b and x in the cones");
    if (options->writes_factor && !takes_factors(file, options->solution)) {
        return fail(context, ERROR_INPUT,
                    "--solution-form factor is for SDPA files, and not for a CBF model or a MATLAB solution");
    }
    TRY(start_threads(context, options, &machine, &result->threads));
    TRY(workspace_create(context, file, &file->problem, options, machine, result, &workspace));
    clock_enter(&context->clock, PHASE_READ);
    TRY(read_start(context, file, options, &workspace->shared.start));
    clock_enter(&context->clock, PHASE_OTHER);
    TRY(find_answer(workspace));
    TRY(examine_other_side(workspace));
    return write_answer(workspace, file, solution);
}
