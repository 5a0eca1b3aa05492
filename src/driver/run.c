#include "driver/run.h"

#include "driver/policy/thresholds.h"
#include "driver/read.h"
#include "model/block_factor.h"

#include <math.h>
#include <stdio.h>

static const int DEFAULT_ITERATION_LIMIT = 1000000;

Status shared_need_decimals(Shared *shared) {
    if (shared->has_decimals) {
        return OK;
    }
    const Phase before = clock_enter(&shared->context->clock, PHASE_READ);
    shared->has_decimals = read_decimals(shared->context, shared->file, &shared->decimals) == OK;
    clock_enter(&shared->context->clock, before);
    for (Side side = PRIMAL; side <= DUAL; side++) {
        if (shared->lacks_constants[side]) {
            decimals_drop_constants(side, &shared->decimals);
        }
    }
    return shared->context->error;
}

static const Solver *solver_of(const Run *run) {
    return run->input.choice.method->solver;
}

/* A probe is brief, and is no part of the way to the answer. So it has no log, trace or checkpoint, and its
 * steps do not count. */
static bool is_probe(const Run *run) {
    return run->input.claimed;
}

static Status write_checkpoint(Context *context, const Run *run) {
    const Presolved *presolved = run->presolved;
    const Problem *problem = run->input.plan.problem;
    SCOPED(checkpoint_free)
    Checkpoint checkpoint = {
        .fingerprint = run->shared->start.stored.fingerprint,
        .constraint_count = (presolved ? &presolved->stored_shape : problem)->constraint_count,
        .state = {.iterations = run->progress.iterations,
                  .face_depth = presolved ? presolved->stage.face_depth : 0,
                  .taus = {1, 0}},
    };
    snprintf(checkpoint.state.method, sizeof checkpoint.state.method, "%s", run->input.choice.name);
    for (int i = 0; i < CHECKPOINT_POINTS; i++) {
        solution_create(context, problem, &checkpoint.points[i]);
    }
    TRY(agree(context));
    TRY(solver_of(run)->save(run->solver, &checkpoint));
    for (int i = 0; presolved && i < CHECKPOINT_POINTS; i++) {
        TRY(undo_presolve_to_store(context, presolved, &checkpoint.points[i]));
    }
    TRY(checkpoint_write(context, run->shared->options->checkpoint, &checkpoint));
    log_line(context, "      saved the checkpoint %s", run->shared->options->checkpoint);
    return OK;
}

static Status save(Context *context, Run *run) {
    const Phase before = clock_enter(&context->clock, PHASE_WRITE);
    const Status status = write_checkpoint(context, run);
    clock_enter(&context->clock, before);
    run->saved_at = MPI_Wtime();
    return status;
}

/* A failure is only logged, since a later save may succeed. */
static void save_if_due(Context *context, Run *run) {
    const Options *options = run->shared->options;
    const bool is_early = context->rank != 0 || MPI_Wtime() < run->saved_at + options->checkpoint_interval;
    if (*options->checkpoint && !comm_all(context, is_early) && save(context, run) != OK) {
        forgo(context, "going on without a new checkpoint");
    }
}

static bool meets_limit(Context *context, const Run *run) {
    const int given = is_probe(run) ? AUTOMATIC : run->shared->options->max_iterations;
    const int own = run->input.choice.method->iteration_limit;
    if (should_stop(context)) {
        return true;
    }
    return given == AUTOMATIC ? run->steps >= (own > 0 ? own : DEFAULT_ITERATION_LIMIT)
                              : run->progress.iterations >= given;
}

static Status stop_short(Context *context, Run *run) {
    static const Outcome outcomes[] = {[STOP_NONE] = OUTCOME_ITERATION_LIMIT,
                                       [STOP_DEADLINE] = OUTCOME_TIME_LIMIT,
                                       [STOP_ASKED] = OUTCOME_INTERRUPTED};
    Shared *shared = run->shared;
    run->progress.is_over = true;
    shared->stop = outcomes[context->stop_reason];
    shared->checkpoint_saved = *shared->options->checkpoint && !is_probe(run);
    return shared->checkpoint_saved ? save(context, run) : OK;
}

/* The step's measures may not outlast its assessment, which in turn finds the errors. */
static Status assess_and_trace(Context *context, Run *run, Step step) {
    trace_begin_row(&run->shared->trace, run->input.choice.method->trace, &run->progress);
    solver_of(run)->assess(context, run->launch, run->solver, step);
    trace_end_row(context, &run->shared->trace, &run->progress.errors, run->input.plan.problem->swapped);
    return agree(context);
}

/* A step that a limit or a signal cuts short does not count. */
static Status take_step(Context *context, Run *run) {
    Progress *progress = &run->progress;
    if (meets_limit(context, run)) {
        return stop_short(context, run);
    }
    clock_enter(&context->clock, PHASE_STEP);
    const Step step = solver_of(run)->step(run->solver);
    clock_enter(&context->clock, PHASE_OTHER);
    TRY(agree(context));
    if (step == STEP_FAILED && context->stop_reason != STOP_NONE) {
        return stop_short(context, run);
    }
    run->steps++;
    if (is_probe(run)) {
        return solver_of(run)->assess(context, run->launch, run->solver, step);
    }
    progress->iterations++;
    if (step == STEP_TAKEN) {
        save_if_due(context, run);
    }
    return step != STEP_FAILED && *run->shared->options->trace
               ? assess_and_trace(context, run, step)
               : solver_of(run)->assess(context, run->launch, run->solver, step);
}

static void destroy_solver(Run *run) {
    if (run->solver) {
        solver_of(run)->destroy(run->solver);
    }
    run->solver = NULL;
}

static Status extract(Run *run, bool is_dropped) {
    const Status status = solver_of(run)->extract(run->solver, is_dropped, &run->findings);
    destroy_solver(run);
    return status;
}

static Status create_solver(Context *context, Run *run, double budget) {
    run->launch = (Launch){
        &run->input, &run->estimate, &run->start, {budget, run->estimate.memory.spare_bytes}, &run->progress};
    TRY(solver_of(run)->create(context, run->launch, &run->solver));
    checkpoint_free(&run->start.stored);
    run->saved_at = MPI_Wtime();
    if (run->progress.obstacle) {
        destroy_solver(run);
    }
    return OK;
}

static void judge_as_start(Run *run) {
    const Progress *progress = &run->progress;
    if (run->presolved && progress->turned_at == 0) {
        run->is_good_start = fmax(progress->residual, fabs(progress->errors.dimacs[4])) < GOOD_START;
    }
}

static Status step_on(Context *context, Run *run, const Action *action) {
    Progress *progress = &run->progress;
    if (!run->solver) {
        TRY(create_solver(context, run, action->budget));
    }
    while (run->solver && !progress->is_over &&
           promises_a_win(&run->trend, run->input.tolerance, action->incumbent_cost)) {
        TRY(take_step(context, run));
        judge_as_start(run);
        trend_add(&run->trend, progress->turned_at,
                  (Sample){progress->cost, progress->error, progress->residual, run->is_good_start});
    }
    run->has_ended = progress->is_over;
    return run->has_ended ? extract(run, false) : OK;
}

StartKind run_start_kind(const Run *run) {
    const Start *start = &run->shared->start;
    return start->kind == START_RESUMED && !is_resumed_by(start, run->input.choice) ? START_COLD
                                                                                    : start->kind;
}

static Status send_to_active_ranks(const Run *run, Entries *entries) {
    Context *context = run->shared->context;
    const int *ranks = &run->estimate.ranks;
    return *ranks < context->size ? entries_route(context, entries, in_turn_by_block, ranks, entries) : OK;
}

/* A trial leaves the shared points for the runs after it. */
static Status take_start(Run *run, bool is_trial) {
    Shared *shared = run->shared;
    Context *context = shared->context;
    run->start = (Start){run_start_kind(run), shared->start.is_stale, shared->start.has_earlier,
                         shared->options->checkpoint, .stored.state = shared->start.stored.state};
    for (int i = 0; i < start_point_count(&run->start); i++) {
        Solution *given = &shared->start.stored.points[i];
        Solution *point = &run->start.stored.points[i];
        if (is_trial) {
            TRY(solution_copy(context, shared->problem, given, point));
        } else {
            *point = *given;
            *given = (Solution){0};
        }
        if (solver_of(run)->takes_decimals && run->start.kind == START_WARM) {
            TRY(solution_need_digits(context, shared->problem, point));
        }
        if (!run->presolved) {
            solution_trim(shared->problem, point);
        } else if (run->presolved != shared->start_is_of) {
            TRY(map_forward(context, run->presolved, point));
        }
        Entries *const lists[] = {&point->x, &point->s, &point->digits.y, &point->digits.x, &point->digits.s};
        for (int k = 0; k < COUNT_OF(lists); k++) {
            TRY(send_to_active_ranks(run, lists[k]));
        }
    }
    if (run->start.kind == START_RESUMED) {
        log_line(context, "      resuming from %s, after iteration %d", run->start.path, shared->iterations);
    }
    return OK;
}

static void findings_free(Findings *findings) {
    solution_free(&findings->solution);
    solution_free(&findings->ray);
    solution_free(&findings->start);
    point_sizes_free(&findings->sizes);
}

static Status prepare(Run *run, bool is_trial) {
    Context *context = run->shared->context;
    clock_enter(&context->clock, PHASE_ANALYSIS);
    run->progress = (Progress){.cost = run->estimate.start_cost,
                               .error = INFINITY,
                               .errors = no_verdict().errors,
                               .reported_at = -INFINITY};
    findings_free(&run->findings);
    solution_create(context, run->input.plan.problem, &run->findings.solution);
    solution_create(context, run->input.plan.problem, &run->findings.ray);
    run->findings.ray.claim = CLAIM_NOTHING;
    if (!is_probe(run)) {
        trace_open(context, run->input.choice.method->trace, &run->shared->trace);
    }
    TRY(agree(context));
    if (run->presolved) {
        TRY(send_to_active_ranks(run, &run->presolved->stage.problem.entries));
    }
    if (solver_of(run)->takes_decimals) {
        TRY(send_to_active_ranks(run, &run->shared->decimals.b));
        TRY(send_to_active_ranks(run, &run->shared->decimals.entries));
    }
    return take_start(run, is_trial);
}

/* The ranks that slept have no part of the points, and need only the facts. */
static void tell_idle_ranks(Run *run) {
    Shared *shared = run->shared;
    Findings *findings = &run->findings;
    struct {
        Shared shared;
        Findings findings;
        int iterations;
        int steps;
        double cost;
    } first = {*shared, *findings, run->progress.iterations, run->steps, run->progress.cost};
    comm_broadcast(shared->context, &first, sizeof first, 0);
    shared->stop = first.shared.stop;
    shared->checkpoint_saved = first.shared.checkpoint_saved;
    run->progress.iterations = first.iterations;
    run->steps = first.steps;
    run->progress.cost = first.cost;
    run->has_ended = true;
    findings->signs = first.findings.signs;
    findings->solution.claim = first.findings.solution.claim;
    findings->solution.least_eigenvalue = first.findings.solution.least_eigenvalue;
    findings->solution.digits.count = first.findings.solution.digits.count;
    findings->ray.claim = first.findings.ray.claim;
    findings->ray.digits.count = first.findings.ray.digits.count;
}

static Status step_on_fewer_ranks(Run *run, Action action) {
    Context *context = run->shared->context;
    Context active = comm_narrow(context, run->estimate.ranks);
    action.incumbent_cost = INFINITY;
    if (active.rank < active.size) {
        step_on(&active, run, &action);
        destroy_solver(run);
    }
    TRY(comm_rejoin(context, active));
    tell_idle_ranks(run);
    return OK;
}

Status run_advance(Run *run, const Action *action, bool is_trial) {
    Shared *shared = run->shared;
    Context *context = shared->context;
    if (!run->solver) {
        TRY(prepare(run, is_trial));
    }
    run->progress.iterations = shared->iterations;
    sdpmpi_log_callback *log = context->log;
    context->log = is_probe(run) ? NULL : log;
    const Status status = run->estimate.ranks < context->size ? step_on_fewer_ranks(run, *action)
                                                              : step_on(context, run, action);
    context->log = log;
    TRY(status);
    clock_enter(&context->clock, PHASE_OTHER);
    shared->iterations = run->progress.iterations;
    return OK;
}

Status run_drop(Run *run) {
    TRY(extract(run, true));
    pool_release(&run->pool);
    return OK;
}

void run_destroy(Run *run) {
    destroy_solver(run);
    checkpoint_free(&run->start.stored);
    findings_free(&run->findings);
    pool_release(&run->pool);
}
