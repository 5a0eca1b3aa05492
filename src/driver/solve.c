#include "driver/solve.h"

#include "driver/announce.h"
#include "driver/answer.h"
#include "driver/helpers.h"
#include "io/solution_file.h"
#include "linalg/blas.h"

#include <stdlib.h>

/* What lasts from one attempt to the next. */
typedef struct {
    Context *context;
    const Options *options;
    Machine machine;
    int callers_threads;
    Start start;
    Answer answer;
    Result *result;
    int face_depth; /* of the last attempt, like the next two */
    Outcome stop;
    const char *advice;
} Solve;

typedef struct {
    bool (*may_help)(const Solve *solve); /* NULL in the first */
    const char *announcement;
    bool uses_faces;
} Attempt;

static bool was_on_a_face(const Solve *solve) {
    return solve->face_depth > 0;
}

/* They are tried in turn, until a status is proven or a limit is met. */
static const Attempt ATTEMPTS[] = {
    {.uses_faces = true},
    {was_on_a_face, "solving without the face: its answer does not carry over within the tolerance", false},
};

/* A number in the environment is the user's choice too. */
static int choose_threads(const Options *options, Machine machine) {
    if (options->threads != AUTOMATIC) {
        return options->threads;
    }
    const bool given = getenv("OPENBLAS_NUM_THREADS") || getenv("OMP_NUM_THREADS") ||
                       getenv("MKL_NUM_THREADS") || getenv("GOTO_NUM_THREADS");
    return given || blas_threads() == 0 ? MAX(1, blas_threads()) : machine.own_cores;
}

static Solve begin(Context *context, const ProblemFile *file, const Options *options, Solution *solution,
                   Result *result) {
    Machine machine = machine_survey(context);
    machine.node_bytes = options->node_memory_gb > 0 ? 1e9 * options->node_memory_gb : machine.node_bytes;
    const int callers_threads = blas_threads();
    *result = (Result){.method = chosen_method(options).name, .threads = choose_threads(options, machine)};
    blas_set_threads(result->threads);
    log_shape(context, "problem", &file->problem);
    log_line(context, "primal    %s",
             file->primal ? file->primal : "min <c,x> with Ax = b and x in the cones");
    return (Solve){context,
                   options,
                   machine,
                   callers_threads,
                   .answer = {context, &file->problem, options, solution, no_verdict()},
                   .result = result};
}

static void end(Solve *solve) {
    blas_set_threads(solve->callers_threads);
    checkpoint_free(&solve->start.stored);
}

static bool needs_iterations(const Solve *solve) {
    return !is_dry_run(solve->options) && !is_proven(solve->answer.verdict.outcome) &&
           solve->stop == OUTCOME_NONE;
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

/* The first always is, for the sake of its plan. */
static bool is_due(const Solve *solve, const Attempt *attempt) {
    const bool is_retry = attempt != ATTEMPTS && needs_iterations(solve) && attempt->may_help(solve);
    if (is_retry) {
        log_line(solve->context, "      %s", attempt->announcement);
    }
    return attempt == ATTEMPTS || is_retry;
}

static Status transform(Solve *solve, const Attempt *attempt, TransformStack *stack) {
    const Options *options = solve->options;
    const Method *method = chosen_method(options).method;
    const Checkpoint *stored = &solve->start.stored;
    const bool resumes = solve->start.kind == START_RESUMED && !is_dry_run(options);
    const bool seeks_faces = attempt->uses_faces && !options->no_faces && !method->needs.own_path &&
                             solve->start.kind == START_COLD && !is_dry_run(options);
    const TransformRules rules = {method->decision != NULL, resumes ? (int)stored->state.face_depth
                                                                    : (seeks_faces ? ANY_FACE_DEPTH : 0)};
    clock_enter(&solve->context->clock, PHASE_ANALYSIS);
    TRY(stack_apply(solve->context, solve->answer.problem, rules, stack));
    solve->face_depth = stack->stage.face_depth;
    if (resumes && (solve->face_depth != stored->state.face_depth ||
                    stack->stored_shape.constraint_count != stored->constraint_count)) {
        return fail(solve->context, ERROR_INPUT, "%s: the checkpoint is on a face that this problem lacks",
                    options->checkpoint);
    }
    return OK;
}

static Status plan(Solve *solve, Pool *pool, TransformStack *stack, Task *task) {
    const Options *options = solve->options;
    const Problem *problem = &stack->stage.problem;
    const int ranks = options->plan_ranks == AUTOMATIC ? solve->context->size : options->plan_ranks;
    Result *result = solve->result;
    *task = (Task){options,
                   chosen_method(options),
                   stack,
                   options->tolerance * stack->stage.units.tolerance_share,
                   .start = &solve->start,
                   .iterations = result->iterations};
    MemoryEstimate memory;
    TRY(make_plan(pool, problem, &options->plan, task->choice.method->needs, ranks, &task->plan));
    TRY(estimate_memory(pool, problem, &task->plan, ranks, &memory));
    result->backend = task->plan.schur.backend->is_sparse ? "sparse" : "dense";
    result->ranks_used = task->plan.ownership.ranks;
    result->memory_estimate = memory.busiest;
    announce_plan(solve->context, &task->plan, result, &memory);
    double spare_bytes = 0;
    TRY(needs_iterations(solve) ? check_memory(pool, &memory, solve->machine, &spare_bytes) : OK);
    task->qr = qr_prospect(problem, &task->plan, spare_bytes);
    return OK;
}

static Status iterate(Solve *solve, const Task *task, Solution *solution) {
    Ending ending;
    const Status status = iterate_on_helpers(solve->context, task, &ending);
    *solution = ending.solution;
    solve->stop = ending.stop;
    solve->advice = ending.advice;
    solve->result->iterations = ending.iterations;
    solve->result->checkpoint_saved = ending.checkpoint_saved;
    solve->start.kind = START_COLD;
    clock_enter(&solve->context->clock, PHASE_OTHER);
    return status;
}

static Status write_answer(const Solve *solve, const ProblemFile *file) {
    Context *context = solve->context;
    const Options *options = solve->options;
    const Outcome verified = solve->answer.verdict.outcome;
    Result *result = solve->result;
    result->verdict = solve->answer.verdict;
    result->outcome = is_proven(verified) || solve->stop == OUTCOME_NONE ? verified : solve->stop;
    if (is_dry_run(options)) {
        result->outcome = OUTCOME_PLANNED;
    } else if (result->outcome == OUTCOME_STALLED && solve->advice) {
        log_line(context, "%s", solve->advice);
    }
    if (*options->solution && !is_dry_run(options)) {
        clock_enter(&context->clock, PHASE_WRITE);
        TRY(write_solution(context, options->solution, file, solve->answer.solution));
    }
    return report_result(context, result, options->json);
}

Status solve(Context *context, const ProblemFile *file, const Options *options, Solution *solution,
             Result *result) {
    SCOPED(end) Solve run = begin(context, file, options, solution, result);
    TRY(read_origin(&run, file));
    for (const Attempt *attempt = ATTEMPTS; attempt < ATTEMPTS + COUNT_OF(ATTEMPTS); attempt++) {
        SCOPED(pool_release) Pool pool = {.context = context};
        SCOPED(stack_destroy) TransformStack stack = {0};
        SCOPED(solution_free) Solution found = {0};
        Task task;
        if (!is_due(&run, attempt)) {
            continue;
        }
        TRY(transform(&run, attempt, &stack));
        TRY(plan(&run, &pool, &stack, &task));
        if (!needs_iterations(&run)) {
            break;
        }
        TRY(iterate(&run, &task, &found));
        TRY(stack_lift(context, &stack, answer_judge(&run.answer), &found));
        TRY(answer_verify(&run.answer, &found));
    }
    return write_answer(&run, file);
}
