#include "solver/solve.h"

#include "base/team.h"
#include "dense/blas.h"
#include "problem/face.h"
#include "solver/announce.h"
#include "solver/certificates.h"

#include <math.h>
#include <stdlib.h>

/* Each face within a face squares the multipliers that the dual needs, and soon they drown in rounding. */
enum {
    DEEPEST_FACE = 2
};

/* The solve of one problem: the user's, or a face of it. */
typedef struct {
    Context *context;
    const Problem *problem;
    const Options *options;
    FaceAnswer *from_face; /* or NULL */
    Solution *solution;
    Result *result;
    bool lift_only; /* do not iterate, even if the face's answer falls short */
} Task;

/* A number in the environment is the user's choice too. */
static int choose_threads(const Options *options, Machine machine) {
    if (options->threads != AUTOMATIC) {
        return options->threads;
    }
    const bool given = getenv("OPENBLAS_NUM_THREADS") || getenv("OMP_NUM_THREADS") ||
                       getenv("MKL_NUM_THREADS") || getenv("GOTO_NUM_THREADS");
    return given || blas_threads() == 0 ? MAX(1, blas_threads()) : machine.own_cores;
}

static int helper_of(const Entry *entry, const void *data) {
    return entry->block % *(const int *)data;
}

static void run_engine(const Task *task, Engine *engine) {
    Status status = engine_create(engine);
    if (status == OK && task->from_face) {
        status = offer_face_answer(engine, task->from_face);
        if (status == OK && !task->lift_only && !engine_has_answer(engine)) {
            log_line(task->context,
                     "      solving without the face: its answer does not carry over within the tolerance");
        }
    }
    if (status == OK && task->lift_only) {
        engine_settle_on_best(engine);
    } else if (status == OK) {
        status = (engine->method == &PROJECTIVE ? engine_decide : engine_run)(engine, &task->result->outcome);
    }
    if (status == OK) {
        engine_finish(engine, task->solution, task->result);
    }
    engine_destroy(engine);
}

/* The context shrinks to the ranks that help, and the others sleep until those are done. */
static Status run_on_helpers(const Task *task, Engine *engine, Problem *reduced) {
    Context *context = task->context;
    const int helpers = engine->strategy->plan.ranks;
    const int size = context->size;
    int64_t capacity = 0;
    reserve(context, &task->solution->y, &capacity, reduced->constraint_count + 1, sizeof(double));
    TRY(agree(context));
    if (helpers == size) {
        run_engine(task, engine);
        return context->error;
    }
    TRY(entries_route(context, &reduced->entries, helper_of, &helpers, &reduced->entries));
    if (task->from_face) {
        TRY(entries_route(context, &task->from_face->solution.x, helper_of, &helpers,
                          &task->from_face->solution.x));
    }
    MPI_Comm all = context->comm;
    MPI_Comm_split(all, context->rank < helpers ? 0 : MPI_UNDEFINED, context->rank, &context->comm);
    if (context->rank < helpers) {
        context->size = helpers;
        run_engine(task, engine);
        MPI_Comm_free(&context->comm);
    }
    context->comm = all;
    context->size = size;
    team_rest(context);
    TRY(agree(context));
    Result first = *task->result;
    team_broadcast(context, &first, sizeof first, 0);
    first.method = task->result->method;
    first.backend = task->result->backend;
    *task->result = first;
    team_broadcast(context, task->solution->y, (size_t)reduced->constraint_count * sizeof(double), 0);
    return OK;
}

static Status plan_and_run(const Task *task, Pool *pool, Presolve *presolved) {
    Context *context = task->context;
    const Options *options = task->options;
    Result *result = task->result;
    TRY(presolve(context, task->problem, chosen_method(options) == &PROJECTIVE, presolved));
    const int ranks = options->plan_ranks == AUTOMATIC ? context->size : options->plan_ranks;
    Machine machine = machine_survey(context);
    machine.node_bytes = options->node_memory_gb > 0 ? 1e9 * options->node_memory_gb : machine.node_bytes;
    Strategy strategy = {0};
    MemoryEstimate memory = {0};
    TRY(choose_strategy(pool, &presolved->reduced, options, ranks, &strategy));
    estimate_memory(pool, &presolved->reduced, &strategy, ranks, &memory);
    TRY(agree(context));
    Engine engine = {context,
                     {.context = context},
                     options,
                     presolved,
                     &strategy,
                     chosen_method(options),
                     .iterations = result->iterations};
    *result = (Result){
        .outcome = OUTCOME_PLANNED,
        .primal_objective = NAN,
        .dual_objective = NAN,
        .dimacs = {NAN, NAN, NAN, NAN, NAN, NAN},
        .ray_error = NAN,
        .eigenvalue_bound = NAN,
        .method = engine.method->name,
        .backend = strategy.analysis.backend == BACKEND_SPARSE ? "sparse" : "dense",
        .ranks_used = strategy.plan.ranks,
        .threads = choose_threads(options, machine),
        .memory_estimate = memory.busiest,
    };
    if (!task->from_face) {
        if (presolved->reduced.block_count != task->problem->block_count) {
            log_shape(context, "presolved", &presolved->reduced);
        }
        log_plan(context, &presolved->reduced, &strategy, result, &memory);
    }
    if (is_dry_run(options)) {
        return OK;
    }
    TRY(check_memory(pool, &memory, machine, &engine.spare_bytes));
    const int threads_before = blas_threads();
    blas_set_threads(result->threads);
    const Status status = run_on_helpers(task, &engine, &presolved->reduced);
    blas_set_threads(threads_before);
    return status;
}

static Status perform(const Task *task) {
    Pool pool = {.context = task->context};
    Presolve presolved = {0};
    clock_enter(&task->context->clock, PHASE_ANALYSIS);
    const Status status = plan_and_run(task, &pool, &presolved);
    presolve_free(&presolved);
    pool_release(&pool);
    clock_enter(&task->context->clock, PHASE_OTHER);
    return status;
}

/* Solves the innermost of `depth` nested faces, and carries the answer outward. Each face is solved more
 * accurately than the problem around it, to leave room for that. */
static Status solve_outward(Task task, const Face *faces, int depth) {
    const Problem *users = task.problem;
    const Options *given = task.options;
    Options options = *given;
    FaceAnswer answer = {0};
    task.options = &options;
    Status status = OK;
    for (int level = depth; level >= 0 && status == OK; level--) {
        task.problem = level == 0 ? users : &faces[level - 1].inner;
        options.tolerance = given->tolerance / pow(2, level);
        status = perform(&task);
        solution_free(&answer.solution);
        if (status == OK && level > 0) {
            answer = (FaceAnswer){faces[level - 1].signs, *task.solution, task.result->role};
            *task.solution = (Solution){0};
            entries_free(&answer.solution.s);
            status = face_lift(&faces[level - 1], &answer.solution.x);
            task.from_face = &answer;
            task.lift_only = level > 1;
        }
    }
    solution_free(&answer.solution);
    return status;
}

Status solve(Context *context, const Problem *problem, const Options *options, Solution *solution,
             Result *result) {
    Face faces[DEEPEST_FACE + 1] = {0};
    int depth = 0;
    *result = (Result){0};
    clock_enter(&context->clock, PHASE_ANALYSIS);
    log_shape(context, "problem", problem);
    const bool reduces =
        options->faces == 0 && chosen_method(options) == &PREDICTOR_CORRECTOR && !is_dry_run(options);
    for (const Problem *outer = problem; reduces && depth <= DEEPEST_FACE; outer = &faces[depth++].inner) {
        if (face_find(context, outer, &faces[depth]) != OK || faces[depth].confining == 0) {
            break;
        }
    }
    depth = depth > DEEPEST_FACE ? 0 : depth;
    if (context->error == OK) {
        if (depth > 0) {
            log_shape(context, "face", &faces[depth - 1].inner);
        }

        solve_outward((Task){context, problem, options, NULL, solution, result, false}, faces, depth);
    }
    for (int i = 0; i < COUNT_OF(faces); i++) {
        face_free(&faces[i]);
    }
    return context->error;
}
