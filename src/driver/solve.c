#include "driver/solve.h"

#include "base/team.h"
#include "driver/announce.h"
#include "driver/certificates.h"
#include "io/solution_file.h"
#include "linalg/blas.h"
#include "transform/face.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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
    Origins origin;
    Solution *solution;
    Result *result;
    bool lift_only;  /* do not iterate, even if the face's answer falls short */
    Outcome stopped; /* the limit that the solve on the face met, if any */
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
        task->result->outcome = engine_conclude(engine, task->stopped);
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
    Checkpoint *checkpoint = task->origin.checkpoint;
    Solution *points[] = {task->from_face ? &task->from_face->solution : NULL, task->origin.initial,
                          checkpoint ? &checkpoint->points[0] : NULL,
                          checkpoint ? &checkpoint->points[1] : NULL};
    for (int i = 0; i < COUNT_OF(points); i++) {
        if (points[i]) {
            TRY(entries_route(context, &points[i]->x, helper_of, &helpers, &points[i]->x));
            TRY(entries_route(context, &points[i]->s, helper_of, &helpers, &points[i]->s));
        }
    }
    Context part = team_narrow(context, helpers);
    if (part.rank < part.size) {
        Task narrowed = *task;
        narrowed.context = engine->context = engine->pool.context = &part;
        run_engine(&narrowed, engine);
    }
    TRY(team_rejoin(context, part));
    Result first = *task->result;
    team_broadcast(context, &first, sizeof first, 0);
    first.method = task->result->method;
    first.backend = task->result->backend;
    *task->result = first;
    team_broadcast(context, task->solution->y, (size_t)reduced->constraint_count * sizeof(double), 0);
    return OK;
}

static bool have_same_blocks(const Problem *a, const Problem *b) {
    bool same = a->block_count == b->block_count;
    for (int64_t k = 0; same && k < a->block_count; k++) {
        same = a->blocks[k].kind == b->blocks[k].kind && a->blocks[k].order == b->blocks[k].order;
    }
    return same;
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
    Engine engine = {context,   {.context = context},   options,      presolved,
                     &strategy, chosen_method(options), task->origin, .iterations = result->iterations};
    *result = (Result){
        .outcome = OUTCOME_PLANNED,
        .primal_objective = NAN,
        .dual_objective = NAN,
        .dimacs = {NAN, NAN, NAN, NAN, NAN, NAN},
        .ray_error = NAN,
        .eigenvalue_bound = NAN,
        .checkpoint_saved = result->checkpoint_saved,
        .method = engine.method->name,
        .backend = strategy.schur.backend->is_sparse ? "sparse" : "dense",
        .ranks_used = strategy.plan.ranks,
        .threads = choose_threads(options, machine),
        .memory_estimate = memory.busiest,
    };
    if (!task->from_face) {
        if (!have_same_blocks(&presolved->reduced, task->problem)) {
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
        task.origin.face_depth = level;
        status = perform(&task);
        task.origin.checkpoint = NULL;
        solution_free(&answer.solution);
        if (status == OK && level > 0) {
            answer = (FaceAnswer){faces[level - 1].signs, *task.solution, task.result->role};
            *task.solution = (Solution){0};
            entries_free(&answer.solution.s);
            status = face_lift(&faces[level - 1], &answer.solution.x);
            task.from_face = &answer;
            task.stopped = was_stopped(task.result->outcome) ? task.result->outcome : OUTCOME_NONE;
            task.lift_only = level > 1 || task.stopped != OUTCOME_NONE;
        }
    }
    solution_free(&answer.solution);
    return status;
}

/* Returns the number of nested faces, or 0 if there are too many. */
static int find_faces(Context *context, const Problem *problem, Face *faces) {
    for (int depth = 0; depth <= DEEPEST_FACE; problem = &faces[depth++].inner) {
        if (face_find(context, problem, &faces[depth]) != OK || faces[depth].confining == 0) {
            return depth;
        }
    }
    return 0;
}

static Status find_origin(Task *task, const ProblemFile *file, Checkpoint *checkpoint, Solution *initial) {
    const Options *options = task->options;
    bool found = false;
    if (*options->checkpoint) {
        TRY(checkpoint_read(task->context, options->checkpoint, task->problem, checkpoint, &found));
        task->origin.fingerprint = checkpoint->fingerprint;
    }
    if (found && strcmp(checkpoint->state.method, chosen_method(options)->name) != 0) {
        return fail(task->context, ERROR_INPUT, "%s: this checkpoint is for --method %s", options->checkpoint,
                    checkpoint->state.method);
    }
    if (found) {
        task->origin.checkpoint = checkpoint;
        task->result->iterations = (int)checkpoint->state.iterations;
    } else if (*options->initial) {
        task->origin.initial = initial;
        return read_solution(task->context, options->initial, file, initial);
    }
    return OK;
}

static Status solve_from_origin(const Task *task, Face *faces) {
    Context *context = task->context;
    const Options *options = task->options;
    const Checkpoint *checkpoint = task->origin.checkpoint;
    const bool reduces = checkpoint ? checkpoint->state.face_depth > 0
                                    : options->faces == 0 && chosen_method(options) == &PREDICTOR_CORRECTOR &&
                                          !task->origin.initial;
    const int depth = reduces && !is_dry_run(options) ? find_faces(context, task->problem, faces) : 0;
    TRY(context->error);
    if (checkpoint && depth != checkpoint->state.face_depth && !is_dry_run(options)) {
        return fail(context, ERROR_INPUT, "%s: the checkpoint is on a face that this problem lacks",
                    options->checkpoint);
    }
    if (depth > 0) {
        log_shape(context, "face", &faces[depth - 1].inner);
    }
    return solve_outward(*task, faces, depth);
}

Status solve(Context *context, const ProblemFile *file, const Options *options, Solution *solution,
             Result *result) {
    const Problem *problem = &file->problem;
    Task task = {context, problem, options, .solution = solution, .result = result};
    Face faces[DEEPEST_FACE + 1] = {0};
    Checkpoint checkpoint = {0};
    Solution initial = {0};
    *result = (Result){0};
    clock_enter(&context->clock, PHASE_READ);
    log_shape(context, "problem", problem);
    if (find_origin(&task, file, &checkpoint, &initial) == OK) {
        clock_enter(&context->clock, PHASE_ANALYSIS);
        solve_from_origin(&task, faces);
    }
    for (int i = 0; i < COUNT_OF(faces); i++) {
        face_free(&faces[i]);
    }
    checkpoint_free(&checkpoint);
    solution_free(&initial);
    return context->error;
}
