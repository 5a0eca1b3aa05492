#include "driver/workspace.h"

#include "driver/announce.h"
#include "driver/answer/answer_digits.h"
#include "driver/answer/basis.h"
#include "driver/read.h"

#include <math.h>

/* A limit of 0 steps only measures the initial point, which needs no trial. */
static Policy policy_of(const Options *options, const Problem *problem) {
    const PlanOptions *plan = &options->plan;
    Policy policy = {
        .incumbent = chosen_index(options),
        .with_digits = method_with_digits(options),
        .starts_with_digits = starts_with_digits(options),
        .is_automatic = is_automatic(options),
        .prefers_newton = options->skips_trials || options->max_iterations == 0 ||
                          plan->backend != SCHUR_AUTO || plan->scaling != WISH_ANY_SCALING ||
                          plan->precision == WISH_DOUBLE || plan->correctors != AUTOMATIC,
        .is_dry_run = is_dry_run(options),
        .takes_no_steps = options->max_iterations == 0,
        .tolerance = options->tolerance,
    };
    policy.seeks_chains = policy.with_digits != NONE && named_bits(options) == 0 && !options->no_faces &&
                          !policy.is_dry_run && !policy.takes_no_steps && can_reduce_faces(problem);
    for (int i = 0; i < METHOD_COUNT; i++) {
        const Method *method = method_at(options, i).method;
        policy.methods[i] = (MethodTraits){method->solver->takes_presolve, method->solver->is_first_order,
                                           method->has_own_path, method->decides_interior};
    }
    return policy;
}

static ProblemRecord *add_problem(History *history, const Problem *problem) {
    ProblemRecord *record = &history->problems[history->problem_count++];
    record->constraints = problem->constraint_count;
    for (const BlockSpec *block = problem->blocks; block < problem->blocks + problem->block_count; block++) {
        record->largest_order =
            MAX(record->largest_order, traits_of(block->kind)->is_separable ? 1 : block->order);
    }
    return record;
}

static void note_standing(Workspace *workspace) {
    const Shared *shared = &workspace->shared;
    History *history = &workspace->history;
    history->best = workspace->answer.best.verdict.outcome;
    history->basis = basis_of(&workspace->answer);
    workspace->result->refutation = workspace->answer.refutation;
    history->was_stopped = shared->stop != OUTCOME_NONE;
    history->is_settled = workspace->policy.is_dry_run || is_proven(history->best) || history->was_stopped;
    history->has_inexact_ray = workspace->answer.has_inexact_ray;
    const RunReport *source = workspace->answer.best.source;
    history->has_unused_face = false;
    for (int i = 0; i < history->problem_count && source && source->face_depth == 0; i++) {
        history->has_unused_face |= history->problems[i].facts.has_face;
    }
    history->resumed_method = NONE;
    for (int i = 0; i < METHOD_COUNT; i++) {
        if (is_resumed_by(&shared->start, method_at(shared->options, i))) {
            history->resumed_method = i;
        }
    }
    workspace->result->iterations = shared->iterations;
}

Status workspace_create(Context *context, const ProblemFile *file, const Problem *problem,
                        const Options *options, Machine machine, Result *result, Workspace **workspace) {
    Workspace *made = *workspace = pool_own(context, sizeof *made);
    TRY(agree(context));
    made->shared = (Shared){context, options, problem, file, .iterations = result->iterations};
    made->machine = machine;
    made->policy = policy_of(options, problem);
    made->answer =
        (Answer){context, problem, options, .best.verdict = no_verdict(), .weak_ray.verdict = no_verdict()};
    made->result = result;
    ProblemRecord *given = add_problem(&made->history, problem);
    given->recipe.reason = "first";
    return problem->rank_one_count > 0
               ? rough_cost_of_solve(context, problem, context->size, &given->rough_cost)
               : OK;
}

/* An initial point that has digits is judged by those. */
static Status verify_initial_point(Workspace *workspace) {
    Shared *shared = &workspace->shared;
    const Solution *point = &shared->start.stored.points[0];
    if (point->digits.count == 0) {
        return answer_verify_point(&workspace->answer, point);
    }
    TRY(shared_need_decimals(shared));
    return answer_verify_long_point(&workspace->answer, &shared->decimals, point);
}

Status workspace_begin(Workspace *workspace) {
    Shared *shared = &workspace->shared;
    shared->iterations += (int)shared->start.stored.state.iterations;
    shared->trace = (Trace){.path = shared->options->trace, .is_continued = shared->iterations > 0};
    if (shared->start.kind == START_WARM && !shared->start.is_stale && !workspace->policy.is_dry_run) {
        TRY(verify_initial_point(workspace));
    }
    note_standing(workspace);
    return OK;
}

static PlanRequest request_for(const Workspace *workspace, int method, const Problem *problem) {
    const Options *options = workspace->shared.options;
    const int ranks =
        options->plan_ranks == AUTOMATIC ? workspace->shared.context->size : options->plan_ranks;
    return (PlanRequest){
        problem, options->plan,     method_at(options, method).method->needs, workspace->machine,
        ranks,   options->kept_plan};
}

/* A paper's method gets the problem that it was given, and a checkpoint brings its own face. */
static PresolveRules rules_for(const Workspace *workspace, const Action *action, const Appraisal *appraisal) {
    Context *context = workspace->shared.context;
    const Options *options = workspace->shared.options;
    const Start *start = &workspace->shared.start;
    const Recipe *recipe = &action->recipe;
    const Method *method = chosen_method(options).method;
    const Machine machine = workspace->machine;
    const bool seeks_faces =
        recipe->uses_faces && !options->no_faces && !method->has_own_path && start->kind == START_COLD;
    const bool seeks_blocks = !recipe->keeps_blocks && !method->has_own_path;
    const double all_bytes = comm_sum(context, machine.node_bytes / machine.ranks_on_node);
    const double rank_bytes = comm_min(context, fmin(machine.node_bytes / 2, machine.rank_bytes));
    return (PresolveRules){
        .keep_interior = method->decides_interior,
        .face_depth = start->kind == START_RESUMED ? (int)start->stored.state.face_depth
                                                   : (seeks_faces ? ANY_FACE_DEPTH : 0),
        .equilibration = recipe->equilibration,
        .sizes = workspace->sizes,
        .appraiser = {cost_of_form, appraisal},
        .form = {.is_free = !options->no_elimination && !recipe->keeps_variables && !method->has_own_path,
                 .wanted = (StandardForm)options->form,
                 .most_dense_order = sqrt(all_bytes / sizeof(double)),
                 .most_cost = action->most_open_cost},
        .structure = {.signs = !method->has_own_path && !options->no_symmetry,
                      .may_round = seeks_blocks,
                      .cliques = seeks_blocks && !options->no_cliques,
                      .symmetry = seeks_blocks && !options->no_symmetry,
                      .waits = recipe->waiting == ALL_WAITS,
                      .ranks = appraisal->request.ranks,
                      .most_bytes = rank_bytes},
    };
}

/* Within a recipe the trials may still need its first problem. A new recipe needs no problem but the given
 * one. */
static void free_unused(Workspace *workspace, bool is_new_recipe) {
    const History *history = &workspace->history;
    for (int i = 0; is_new_recipe && i < history->run_count; i++) {
        if (history->runs[i].problem != GIVEN_PROBLEM) {
            run_destroy(&workspace->runs[i]);
        }
    }
    for (int i = 0; i < history->problem_count; i++) {
        if (is_new_recipe || !history->problems[i].is_first_of_recipe) {
            presolved_destroy(&workspace->problems[i]);
        }
    }
}

static Status add_presolved(Workspace *workspace, const Action *action) {
    Shared *shared = &workspace->shared;
    Context *context = shared->context;
    History *history = &workspace->history;
    Presolved *presolved = &workspace->problems[history->problem_count];
    const Stage *stage = &presolved->stage;
    const Checkpoint *stored = &shared->start.stored;
    const bool is_wanted = workspace->policy.methods[workspace->policy.incumbent].takes_presolve;
    free_unused(workspace, action->is_first_of_recipe);
    if (action->is_first_of_recipe && action->recipe.announcement) {
        log_line(context, "      %s", action->recipe.announcement);
    }
    clock_enter(&context->clock, PHASE_ANALYSIS);
    const Appraisal appraisal = {context, request_for(workspace, workspace->policy.incumbent, NULL)};
    if (is_wanted) {
        TRY(presolve(context, shared->problem, rules_for(workspace, action, &appraisal), presolved));
        if (shared->start.kind == START_RESUMED &&
            (stage->face_depth != stored->state.face_depth ||
             presolved->stored_shape.constraint_count != stored->constraint_count)) {
            return fail(context, ERROR_INPUT, "%s: the checkpoint is on a face that this problem lacks",
                        shared->options->checkpoint);
        }
    }
    ProblemRecord *record = add_problem(history, is_wanted ? &stage->problem : shared->problem);
    record->recipe = action->recipe;
    record->is_first_of_recipe = action->is_first_of_recipe;
    record->steps = is_wanted ? presolved_steps(presolved) : 0;
    record->face_depth = stage->face_depth;
    record->facts = stage->facts;
    record->deferred_cost = record->rough_cost = stage->deferred_cost;
    if (action->wants_rough_cost && stage->deferred_cost == 0) {
        TRY(rough_cost_of_solve(context, &stage->problem, appraisal.request.ranks, &record->rough_cost));
    }
    return OK;
}

static Status add_run(Workspace *workspace, const Action *action) {
    Shared *shared = &workspace->shared;
    const Options *options = shared->options;
    History *history = &workspace->history;
    const MethodChoice choice = method_at(options, action->method);
    Presolved *presolved =
        choice.method->solver->takes_presolve ? &workspace->problems[action->problem] : NULL;
    const Stage *stage = presolved ? &presolved->stage : NULL;
    Run *run = &workspace->runs[history->run_count];
    RunRecord *record = &history->runs[history->run_count++];
    run->shared = shared;
    run->presolved = presolved;
    run->pool.context = shared->context;
    const Verdict *best = &workspace->answer.best.verdict;
    const RunReport *source = workspace->answer.best.source;
    run->claimed =
        (ClaimedValue){best->cx, best->by, best->error, options->tolerance, source ? source->signs.depth : 0};
    run->input = (SolverInput){
        .choice = choice,
        .stage = stage,
        .plan = request_for(workspace, action->method, stage ? &stage->problem : shared->problem),
        .tolerance =
            options->tolerance * action->tolerance_share * (stage ? stage->units.tolerance_share : 1),
        .users_tolerance = options->tolerance,
        .sufficient = action->may_settle ? options->tolerance : 0,
        .decimals = &shared->decimals,
        .bits = named_bits(options),
        .variation = history->problems[action->problem].recipe.variation,
        .claimed = action->role == ROLE_PROBE ? &run->claimed : NULL,
        .callback = action->role == ROLE_PROBE ? NULL : options->progress,
        .callback_user = options->progress_user,
    };
    /* Only the active ranks postsolve a checkpoint, and these presolve steps have left their state on all. */
    run->input.plan.options.all_ranks |=
        *options->checkpoint && stage && (is_recast(stage->facts) || stage->facts.has_signs);
    clock_enter(&shared->context->clock, PHASE_ANALYSIS);
    const Estimate *estimate = &run->estimate;
    TRY(choice.method->solver->analyse(&run->pool, &run->input, &run->estimate));
    const bool is_needed = action->role == ROLE_INCUMBENT;
    if (estimate->obstacle && is_needed && choice.method->solver->takes_decimals) {
        return fail(shared->context, ERROR_INPUT,
                    "%s; --precision double solves this problem as far as doubles go", estimate->obstacle);
    }
    if (estimate->obstacle && is_needed) {
        return fail(shared->context, ERROR_INPUT, "--method %s cannot take this problem: %s", choice.name,
                    estimate->obstacle);
    }
    *record = (RunRecord){
        .method = action->method,
        .problem = action->problem,
        .role = action->role,
        .is_possible = !estimate->obstacle,
        .fits = fits(&estimate->memory),
        .can_use_qr = estimate->can_use_qr,
        .least_cost = estimate->start_cost + estimate->least_steps * estimate->step_cost,
        .step_cost = estimate->step_cost,
        .solve_cost = estimate->solve_cost,
    };
    return OK;
}

static const char *reason_for(const RunRecord *record, const ProblemRecord *problem) {
    static const char *const reasons[] = {
        [ROLE_TRIAL] = "trial", [ROLE_RESCUE] = "more-digits", [ROLE_PROBE] = "probe"};
    return record->role == ROLE_INCUMBENT ? problem->recipe.reason : reasons[record->role];
}

static void add_report(Workspace *workspace, int index) {
    const RunRecord *record = &workspace->history.runs[index];
    const ProblemRecord *problem = &workspace->history.problems[record->problem];
    const Run *run = &workspace->runs[index];
    const Plan *plan = run->estimate.newton;
    Result *result = workspace->result;
    RunReport *report = workspace->reports[index] = &result->runs[result->run_count++];
    *report = (RunReport){
        .method = run->input.choice.name,
        .reason = reason_for(record, problem),
        .face_depth = problem->face_depth,
        .start = run_start_kind(run),
        .scaling = plan ? (plan->scaling == SCALING_NT ? "nt" : "hkm") : NULL,
        .backend = plan ? plan->schur.backend->name : NULL,
        .presolve_steps = problem->steps,
        .is_dualised = problem->facts.is_dualised,
        .is_rounded = {problem->facts.is_rounded[PRIMAL], problem->facts.is_rounded[DUAL]},
        .constraints = problem->constraints,
        .largest_order = problem->largest_order,
    };
}

static Status take_findings(Workspace *workspace, int index) {
    Run *run = &workspace->runs[index];
    RunRecord *record = &workspace->history.runs[index];
    Findings *findings = &run->findings;
    Answer *answer = &workspace->answer;
    record->signs = workspace->reports[index]->signs = findings->signs;
    record->saw_a_ray = findings->ray.claim != CLAIM_NOTHING;
    if (record->role == ROLE_PROBE) {
        answer_take_probe(answer, findings->signs.probed);
        return OK;
    }
    if (record->role != ROLE_TRIAL) {
        workspace->shared.start.kind = START_COLD;
        workspace->advice = findings->advice;
        point_sizes_free(&workspace->sizes);
        workspace->sizes = findings->sizes;
        findings->sizes = (PointSizes){0};
    }
    answer->source = workspace->reports[index];
    if (run->estimate.newton) {
        answer->laid_out_for = run->estimate.newton->scaling;
    }
    if (findings->solution.digits.count > 0) {
        return answer_verify_digits(answer, &workspace->shared.decimals, record->role == ROLE_RESCUE,
                                    findings);
    }
    if (workspace->policy.methods[record->method].is_first_order) {
        return answer_verify_steps(answer, run->presolved, &findings->solution, &findings->ray);
    }
    return answer_verify_findings(answer, run->presolved, findings, was_cut_short(workspace->shared.stop));
}

/* More digits that fail must not cost the answer that doubles gave. */
static Status forgo_digits(Context *context) {
    return forgo(context, "giving more digits up");
}

static Status forgo_if_optional(Run *run, RunRecord *record) {
    Context *context = run->shared->context;
    return record->role == ROLE_RESCUE || record->role == ROLE_PROBE ? forgo_digits(context) : context->error;
}

static Status advance(Workspace *workspace, const Action *action) {
    Run *run = &workspace->runs[action->run];
    RunRecord *record = &workspace->history.runs[action->run];
    record->incumbent_cost = action->incumbent_cost;
    if (!workspace->reports[action->run]) {
        add_report(workspace, action->run);
    }
    if (record->state != RUN_PAUSED) {
        record->state = RUN_PLANNED;
        record->budget = action->budget;
        record->start = run_start_kind(run);
        TRY(announce_run(run, record, workspace->history.is_settled, workspace->result));
    }
    if (record->role == ROLE_PROBE) {
        workspace->shared.start.kind = START_COLD;
    } else if (workspace->history.is_settled) {
        return OK;
    }
    if (run->input.choice.method->solver->takes_decimals && shared_need_decimals(run->shared) != OK) {
        return forgo_if_optional(run, record);
    }
    if (run_advance(run, action, record->role == ROLE_TRIAL) != OK) {
        return run->shared->context->error == ERROR_MEMORY ? forgo_if_optional(run, record)
                                                           : run->shared->context->error;
    }
    record->iterations = workspace->reports[action->run]->iterations = run->steps;
    record->is_good_start = run->is_good_start;
    record->error = run->progress.error;
    record->cost = run->progress.cost;
    if (!run->progress.obstacle) {
        record->state = run->has_ended ? RUN_ENDED : RUN_PAUSED;
    } else if (record->role != ROLE_TRIAL) {
        return fail(run->shared->context, ERROR_MEMORY, "not enough memory for --method %s: %s",
                    run->input.choice.name, run->progress.obstacle);
    }
    return run->has_ended ? take_findings(workspace, action->run) : OK;
}

/* With s = c - A'y, the start keeps the sparsity of the data. */
static Status hand_over(Shared *shared, const Run *run) {
    Context *context = shared->context;
    Solution *point = &shared->start.stored.points[0];
    log_line(context, "%s", "      going on from its best point");
    solution_free(point);
    const Findings *findings = &run->findings;
    TRY(solution_copy(context, run->input.plan.problem,
                      findings->start.y ? &findings->start : &findings->solution, point));
    TRY(solution_set_slack(context, run->input.plan.problem, 1, point));
    shared->start.kind = START_WARM;
    shared->start.has_earlier = false;
    shared->start_is_of = run->presolved->stage.deferred_cost == 0 ? run->presolved : NULL;
    return shared->start_is_of ? OK : undo_presolve_to_store(context, run->presolved, point);
}

static Status drop(Workspace *workspace, const Action *action) {
    Run *run = &workspace->runs[action->run];
    RunRecord *record = &workspace->history.runs[action->run];
    if (!workspace->history.is_settled) {
        announce_drop(run);
    }
    record->was_dropped = workspace->reports[action->run]->was_dropped = true;
    record->holds_point = record->state == RUN_PAUSED;
    if (!record->holds_point) {
        run_destroy(run);
        return OK;
    }
    TRY(run_drop(run));
    workspace->reports[action->run]->signs = run->findings.signs;
    return action->hands_over ? hand_over(&workspace->shared, run) : OK;
}

static Status verify_dropped(Workspace *workspace, const Action *action) {
    Run *run = &workspace->runs[action->run];
    workspace->history.runs[action->run].holds_point = false;
    workspace->answer.source = workspace->reports[action->run];
    return answer_verify_solution(&workspace->answer, run->presolved, &run->findings.solution);
}

static Status reduce(Workspace *workspace, const Action *action) {
    Shared *shared = &workspace->shared;
    Context *context = shared->context;
    Answer *answer = &workspace->answer;
    Result *result = workspace->result;
    const ProblemRecord *given = &workspace->history.problems[GIVEN_PROBLEM];
    const int method = workspace->policy.with_digits;
    workspace->history.tried_chains = true;
    if (shared_need_decimals(shared) != OK) {
        return forgo_digits(context);
    }
    log_line(context, "%s", "      the problem may be ill-posed; seeking its faces in exact arithmetic");
    answer->source = &result->runs[result->run_count++];
    *answer->source = (RunReport){method_at(shared->options, method).name, "faces",
                                  .constraints = given->constraints, .largest_order = given->largest_order};
    const FacesInput input = {request_for(workspace, method, shared->problem), &shared->decimals,
                              workspace->policy.starts_with_digits, shared->options->tolerance,
                              action->budget};
    TRY(reduce_faces(context, &input, &answer->faces));
    clock_enter(&context->clock, PHASE_OTHER);
    result->faces = answer->faces.facts;
    answer->source->signs.bits = bits_for_digits(answer->faces.solution.digits.count);
    return answer->faces.solution.claim == CLAIM_NOTHING ? OK
                                                         : answer_verify_faces(answer, &shared->decimals);
}

Status carry_out(Workspace *workspace, const Action *action) {
    static Status (*const ACTIONS[])(Workspace *, const Action *) = {
        [ACTION_PRESOLVE] = add_presolved, [ACTION_ANALYSE] = add_run,
        [ACTION_ADVANCE] = advance,        [ACTION_DROP] = drop,
        [ACTION_VERIFY] = verify_dropped,  [ACTION_REDUCE] = reduce};
    TRY(ACTIONS[action->kind](workspace, action));
    note_standing(workspace);
    return OK;
}

void workspace_destroy(Workspace **workspace) {
    Workspace *self = *workspace;
    if (!self) {
        return;
    }
    for (int i = 0; i < self->history.run_count; i++) {
        run_destroy(&self->runs[i]);
    }
    for (int i = 0; i < MOST_PROBLEMS; i++) {
        presolved_destroy(&self->problems[i]);
    }
    decimals_free(&self->shared.decimals);
    trace_close(&self->shared.trace);
    checkpoint_free(&self->shared.start.stored);
    answer_free(&self->answer);
    point_sizes_free(&self->sizes);
    pool_release(&self->pool);
}
