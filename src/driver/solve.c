#include "driver/solve.h"

#include "base/rates.h"
#include "driver/announce.h"
#include "driver/helpers.h"
#include "driver/policy.h"
#include "driver/threads.h"
#include "io/solution_file.h"
#include "linalg/dense/blas.h"
#include "plan/memory_check.h"

#include <math.h>

/* Of the tolerance; see Attempt. */
static const double TIGHTER_SHARE = 0.01;
static const double RESIDUAL_SHARE = 0.5;

static Solve solve_of(Context *context, const Problem *problem, const Options *options, Machine machine,
                      Result *result) {
    return (Solve){
        context,
        options,
        machine,
        blas_threads(),
        .answer = {context, problem, options, &result->history, NO_RUN, SCALING_NT, .best.run = NO_RUN,
                   .best.verdict = no_verdict(), .weak_ray.verdict = no_verdict()},
        .result = result,
        .reason = "first",
        .hindsight = {chosen_method(options).method,
                      .is_small = pow((double)problem->constraint_count, 3) < COST_OF_A_MOMENT / 5}};
}

static Solve begin(Context *context, const ProblemFile *file, const Options *options, Result *result) {
    Machine machine = machine_survey(context);
    machine.node_bytes = options->node_memory_gb > 0 ? 1e9 * options->node_memory_gb : machine.node_bytes;
    const Solve solve = solve_of(context, &file->problem, options, machine, result);
    *result = (Result){.method = chosen_method(options).name};
    log_shape(context, "problem", &file->problem);
    log_line(context, "primal    %s",
             file->primal ? file->primal : "min <c,x> with Ax = b and x in the cones");
    return solve;
}

static void end(Solve *solve) {
    blas_set_threads(solve->callers_threads);
    checkpoint_free(&solve->start.stored);
    answer_free(&solve->answer);
    point_sizes_free(&solve->sizes);
}

/* An initial point may be the answer already. */
static Status read_origin(Solve *solve, const ProblemFile *file) {
    Start *start = &solve->start;
    clock_enter(&solve->context->clock, PHASE_READ);
    TRY(read_start(solve->context, file, solve->options, start));
    clock_enter(&solve->context->clock, PHASE_OTHER);
    solve->result->iterations = (int)start->stored.state.iterations;
    const bool has_candidate = start->kind == START_WARM && needs_iterations(solve);
    return has_candidate ? answer_verify_point(&solve->answer, &start->stored.points[0]) : OK;
}

static PlanRequest request_for(const Solve *solve, const Problem *problem) {
    return (PlanRequest){problem, solve->options->plan, chosen_method(solve->options).method->needs,
                         solve->machine, ranks_to_plan_for(solve)};
}

/* A paper's method gets the problem that it was given. */
static bool may_reshape(const Solve *solve) {
    const Method *method = chosen_method(solve->options).method;
    return !method->needs.own_path && !method->decision;
}

/* Which choices of a large problem are left open. They are made for Newton steps, may take long, and may harm
 * other methods. So a bet comes before the search for blocks if it needs the problem as it is, and symmetry
 * and all bets come before the form. */
typedef enum {
    NOTHING_WAITS,
    FORM_WAITS,
    ALL_WAITS,
} Waiting;

static FormRules form_rules(const Solve *solve, bool waits) {
    const Options *options = solve->options;
    const bool reformulates =
        !options->no_elimination && !solve->has_ended_reformulation && may_reshape(solve);
    const double bytes = comm_sum(solve->context, solve->machine.node_bytes / solve->machine.ranks_on_node);
    return (FormRules){reformulates, (StandardForm)options->form, sqrt(bytes / sizeof(double)),
                       waits ? COST_OF_A_MOMENT : INFINITY};
}

static StructureRules structure_rules(const Solve *solve, bool waits) {
    const Options *options = solve->options;
    const Machine machine = solve->machine;
    const bool looks = !solve->has_ended_decomposing && may_reshape(solve);
    return (StructureRules){looks && !options->no_cliques, looks && !options->no_symmetry, waits,
                            ranks_to_plan_for(solve),
                            comm_min(solve->context, fmin(machine.node_bytes / 2, machine.rank_bytes))};
}

static Status transform(Solve *solve, const Attempt *attempt, Waiting waiting, Presolved *presolved) {
    const Options *options = solve->options;
    const Method *method = chosen_method(options).method;
    const Checkpoint *stored = &solve->start.stored;
    const bool resumes = solve->start.kind == START_RESUMED;
    const bool seeks_faces = attempt->uses_faces && !options->no_faces && !method->needs.own_path &&
                             solve->start.kind == START_COLD;
    const int face_depth = resumes ? (int)stored->state.face_depth : (seeks_faces ? ANY_FACE_DEPTH : 0);
    const Appraisal appraisal = {solve->context, request_for(solve, NULL)};
    solve->has_ended_reformulation |= attempt->ends_reformulation;
    PresolveRules rules = {method->decision != NULL, face_depth, attempt->equilibration, solve->sizes,
                           .appraiser = {cost_of_form, &appraisal}};
    rules.form = form_rules(solve, waiting >= FORM_WAITS);
    rules.structure = structure_rules(solve, waiting == ALL_WAITS);
    clock_enter(&solve->context->clock, PHASE_ANALYSIS);
    TRY(presolve(solve->context, solve->answer.problem, rules, presolved));
    solve->hindsight.face_depth = presolved->stage.face_depth;
    solve->hindsight.was_reformulated = presolved->stage.is_reformulated;
    solve->hindsight.was_decomposed |= presolved->stage.is_decomposed;
    if (resumes && (presolved->stage.face_depth != stored->state.face_depth ||
                    presolved->stored_shape.constraint_count != stored->constraint_count)) {
        return fail(solve->context, ERROR_INPUT, "%s: the checkpoint is on a face that this problem lacks",
                    options->checkpoint);
    }
    return OK;
}

static Status check_fit(Solve *solve, PlanRequest request, const MemoryCheck *fit) {
    char why[MESSAGE_CAPACITY];
    if (fits(fit)) {
        return check_index_range(solve->context, &fit->plan.ownership, fit->plan.scaling);
    }
    TRY(explain_misfit(solve->context, request, fit, why));
    return announce_misfit(solve->context, solve->options, why);
}

/* The bets come between making the plan and acting on it. A retry that does not fit gets no plan. */
static Status plan(Solve *solve, Bets *bets, Pool *pool, Task *task) {
    const Options *options = solve->options;
    const Problem *problem = &task->presolved->stage.problem;
    const bool was_settled = !needs_iterations(solve);
    Result *result = solve->result;
    PlanRequest request = request_for(solve, problem);
    MemoryCheck fit;
    /* Only the ranks that iterate lift a checkpoint, and these presolve steps have left their state on all.
     */
    request.options.all_ranks |= *options->checkpoint && is_recast(&task->presolved->stage);
    clock_enter(&solve->context->clock, PHASE_ANALYSIS);
    TRY(plan_to_fit(pool, request, &fit));
    TRY(bets_settle(bets, &fit));
    if ((!was_settled && !needs_iterations(solve)) ||
        ((task->is_retry || solve->has_ended_decomposing) && !fits(&fit))) {
        return OK;
    }
    task->plan = fit.plan;
    task->qr = plan_qr(solve->context, problem, &task->plan, fit.spare_bytes);
    task->iterations = result->iterations;
    result->method = task->choice.name;
    result->backend = task->plan.schur.backend->is_sparse ? "sparse" : "dense";
    result->ranks_used = task->plan.ownership.ranks;
    result->memory_estimate = fit.memory.busiest;
    solve->answer.run = record_run(solve, task->choice.name, task->presolved, solve->start.kind);
    result->history.runs[solve->answer.run].scaling = task->plan.scaling == SCALING_NT ? "nt" : "hkm";
    result->history.runs[solve->answer.run].backend =
        (task->starts_on_qr ? task->qr.backend : task->plan.schur.backend)->name;
    announce_plan(solve->context, &task->plan, result, &fit.memory);
    TRY(is_dry_run(options) ? announce_time(pool, elapsed_in_iteration(&task->plan)) : OK);
    return is_dry_run(options) || needs_iterations(solve) ? check_fit(solve, request, &fit) : OK;
}

static Status iterate(Solve *solve, const Task *task, Ending *ending) {
    const Stage *stage = &task->presolved->stage;
    Hindsight *hindsight = &solve->hindsight;
    TRY(iterate_on_helpers(solve->context, task, ending));
    clock_enter(&solve->context->clock, PHASE_OTHER);
    solve->result->history.runs[solve->answer.run].iterations = ending->iterations - task->iterations;
    solve->result->history.runs[solve->answer.run].fallbacks = ending->signs.rescues;
    hindsight->was_warm = solve->start.kind == START_WARM;
    solve->start.kind = START_COLD;
    point_sizes_free(&solve->sizes);
    solve->sizes = ending->sizes;
    ending->sizes = (PointSizes){0};
    solve->stop = ending->stop;
    solve->advice = ending->advice;
    solve->result->iterations = ending->iterations;
    solve->result->checkpoint_saved = ending->checkpoint_saved;
    hindsight->first_was_equilibrated |= stage->is_equilibrated && !task->is_retry;
    hindsight->left_small_out |= stage->left_small_out;
    hindsight->is_even = stage->is_even;
    hindsight->has_converged = ending->signs.has_converged;
    hindsight->went_far = ending->signs.went_far;
    hindsight->saw_a_ray |= ending->ray.claim != CLAIM_NOTHING;
    hindsight->was_cheap =
        (ending->iterations - task->iterations) * task->plan.iteration_cost < COST_OF_A_MOMENT;
    hindsight->can_use_qr = task->qr.prospect != QR_OUT_OF_REACH;
    return OK;
}

static const Attempt *choose_next(Solve *solve, const Attempt *last) {
    solve->hindsight.is_near = solve->answer.best.verdict.outcome == OUTCOME_NEAR_OPTIMAL;
    return needs_iterations(solve) ? next_attempt(last, &solve->hindsight) : NULL;
}

static Task task_of(Solve *solve, const Attempt *attempt, Presolved *presolved) {
    const Options *options = solve->options;
    return (Task){options,
                  chosen_method(options),
                  presolved,
                  options->tolerance * (attempt->is_tighter ? TIGHTER_SHARE : 1) *
                      presolved->stage.units.tolerance_share,
                  .start = &solve->start,
                  .is_retry = attempt->may_help && !attempt->is_like_first,
                  .starts_on_qr = attempt->starts_on_qr,
                  .residual_floor = attempt->keeps_residuals ? RESIDUAL_SHARE * options->tolerance : 0};
}

static Status make_attempt(Solve *solve, const Attempt *attempt) {
    const Stepper *stepper = chosen_method(solve->options).method->stepper;
    const bool was_settled = !needs_iterations(solve);
    SCOPED(pool_release) Pool pool = {.context = solve->context};
    SCOPED(presolved_destroy) Presolved first = {0};
    SCOPED(presolved_destroy) Presolved second = {0};
    SCOPED(bets_destroy) Bets bets = {0};
    SCOPED(ending_free) Ending ending = {0};
    bool has_direct_bet = false;
    const char *first_reason = solve->has_ended_decomposing ? "given-blocks" : solve->reason;
    solve->reason = attempt->may_help ? attempt->name : first_reason;
    if (attempt->announcement) {
        log_line(solve->context, "      %s", attempt->announcement);
    }
    TRY(attempt->may_help || stepper ? OK : bets_open(solve, &first, &bets));
    TRY(bets_find_direct(&bets, &has_direct_bet));
    Waiting waiting = has_direct_bet ? ALL_WAITS : FORM_WAITS;
    TRY(!stepper || stepper->takes_presolve ? transform(solve, attempt, waiting, &first) : OK);
    if (stepper) {
        return step_to_the_end(solve, &first);
    }
    TRY(bets_try_early(&bets));
    if (!was_settled && !needs_iterations(solve)) {
        return bets_offer_best_points(&bets);
    }
    Presolved *presolved = &first;
    for (; presolved->stage.deferred_cost > 0; presolved = &second) {
        presolved_destroy(&second);
        TRY(transform(solve, attempt, --waiting, &second));
    }
    Task task = task_of(solve, attempt, presolved);
    TRY(plan(solve, &bets, &pool, &task));
    if (!needs_iterations(solve) || !task.plan.schur.backend) {
        return bets_offer_best_points(&bets);
    }
    TRY(iterate(solve, &task, &ending));
    solve->answer.laid_out_for = task.plan.scaling;
    TRY(answer_postsolve_and_verify(&solve->answer, presolved, &ending));
    return bets_offer_best_points(&bets);
}

static Status make_attempts(Solve *solve) {
    for (const Attempt *attempt = next_attempt(NULL, NULL); attempt; attempt = choose_next(solve, attempt)) {
        TRY(make_attempt(solve, attempt));
    }
    return OK;
}

static Status find_answer(Solve *solve) {
    const Hindsight at_first = solve->hindsight;
    TRY(make_attempts(solve));
    if (needs_iterations(solve) && may_suffer_from_decomposing(&solve->hindsight)) {
        log_line(solve->context, "%s", "      starting again, with the blocks as they were given");
        solve->hindsight = at_first;
        solve->has_ended_reformulation = false;
        solve->has_ended_decomposing = true;
        TRY(make_attempts(solve));
    }
    answer_accept_weak_ray(&solve->answer, solve->stop != OUTCOME_NONE);
    return OK;
}

/* Without its constants the infeasible side has the point 0, so the problem is solved if the other has one.
 */
static Status examine_other_side(const Solve *first) {
    Context *context = first->context;
    const Verified *ray = &first->answer.best;
    const OtherSide least =
        ray->verdict.outcome == OUTCOME_DUAL_INFEASIBLE ? OTHER_SIDE_PRIMAL : OTHER_SIDE_EITHER;
    if (!is_ray(ray->solution.claim) || first->options->other_side < (int)least) {
        return OK;
    }
    Options options = *first->options;
    options.checkpoint[0] = options.trace[0] = '\0';
    SCOPED(problem_free) Problem problem = {0};
    TRY(problem_copy(context, first->answer.problem, &problem));
    problem_drop_constants(context, ray->solution.claim == CLAIM_DUAL_RAY ? PRIMAL : DUAL, &problem);
    Result result = *first->result;
    SCOPED(end) Solve second = solve_of(context, &problem, &options, first->machine, &result);
    log_line(context, "%s", "      that side is infeasible; seeking a point of the other");
    second.reason = "other-side";
    TRY(find_answer(&second));
    first->result->history = result.history;
    first->result->iterations = result.iterations;
    first->result->other_side = second.answer.best.verdict.outcome;
    return OK;
}

static Status write_answer(Solve *solve, const ProblemFile *file, Solution *solution) {
    Context *context = solve->context;
    const Options *options = solve->options;
    Result *result = solve->result;
    *solution = solve->answer.best.solution;
    solve->answer.best.solution = (Solution){0};
    result->verdict = solve->answer.best.verdict;
    result->history.answering = solve->answer.best.run;
    const Outcome verified = result->verdict.outcome;
    result->outcome = is_proven(verified) || solve->stop == OUTCOME_NONE ? verified : solve->stop;
    if (is_dry_run(options)) {
        result->outcome = OUTCOME_PLANNED;
    } else if (!is_proven(verified) && solve->answer.is_refuted) {
        log_line(context, "%s",
                 "there seems to be no solution, but in these units the ray that shows it rounds by more "
                 "than the tolerance: scale the data, or raise --tol");
    } else if (result->outcome == OUTCOME_STALLED && solve->advice) {
        log_line(context, "%s", solve->advice);
    }
    /* Past a deadline there may be no time left for it. */
    const bool is_deferred =
        isfinite(options->deadline) && result->checkpoint_saved && was_cut_short(result->outcome);
    if (*options->solution && is_deferred) {
        log_line(context, "%s", "      the solution is left to the run that resumes");
    } else if (*options->solution && !is_dry_run(options)) {
        clock_enter(&context->clock, PHASE_WRITE);
        TRY(write_solution(context, options->solution, file, options->writes_factor, solution));
    }
    return report_result(context, result, options->json);
}

Status solve(Context *context, const ProblemFile *file, const Options *options, Solution *solution,
             Result *result) {
    SCOPED(end) Solve run = begin(context, file, options, result);
    if (options->writes_factor && !takes_factors(file, options->solution)) {
        return fail(context, ERROR_INPUT,
                    "--solution-form factor is for SDPA files, and not for a CBF model or a MATLAB solution");
    }
    TRY(start_threads(context, options, &run.machine, &result->threads));
    TRY(read_origin(&run, file));
    TRY(find_answer(&run));
    TRY(examine_other_side(&run));
    return write_answer(&run, file, solution);
}
