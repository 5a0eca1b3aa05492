#include "solver/solve.h"

#include "base/team.h"
#include "dense/blas.h"
#include "solver/engine.h"
#include "solver/memory.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void log_shape(Context *context, const char *label, const Problem *problem) {
    char text[MESSAGE_CAPACITY / 2] = "";
    for (ConeKind kind = 0; kind < CONE_KIND_COUNT; kind++) {
        int64_t count = 0;
        int64_t total = 0;
        int largest = 0;
        for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
            count += spec->kind == kind;
            total += spec->kind == kind ? spec->order : 0;
            largest = MAX(largest, spec->kind == kind ? spec->order : 0);
        }
        const size_t used = strlen(text);
        if (count > 0 && traits_of(kind)->is_separable) {
            snprintf(text + used, sizeof text - used, ", %" PRId64 " %s", total, traits_of(kind)->name);
        } else if (count > 0) {
            snprintf(text + used, sizeof text - used, ", %" PRId64 " %s block%s %d", count,
                     traits_of(kind)->name, count > 1 ? "s of order up to" : " of order", largest);
        }
    }
    const double entries = team_sum(context, (double)problem->entries.count);
    log_line(context, "%-9s %" PRId64 " constraints%s, %.0f entries", label, problem->constraint_count, text,
             entries);
}

static void log_plan(Context *context, const Problem *problem, const Strategy *strategy, const Result *result,
                     const MemoryEstimate *memory) {
    const Plan *plan = &strategy->plan;
    const int rows = grid_rows_for(plan->ranks);
    int64_t on_groups = 0;
    int largest_group = 1;
    for (int64_t block = 0; block < problem->block_count; block++) {
        on_groups += plan->owners[block].ranks > 1;
        largest_group = MAX(largest_group, plan->owners[block].ranks);
    }
    log_line(context, "ranks     %d of %d, with %d BLAS thread%s each (kernel %s)", plan->ranks,
             memory->ranks, result->threads, result->threads == 1 ? "" : "s", blas_kernel_name());
    if (on_groups > 0) {
        log_line(context, "groups    %" PRId64 " of the blocks, on up to %d ranks each", on_groups,
                 largest_group);
    }
    if (strategy->analysis.backend == BACKEND_SPARSE) {
        log_line(context, "schur     sparse, with about %.2g entries in its factor",
                 strategy->analysis.factor_entries);
    } else {
        log_line(context, "schur     dense, on a %d x %d grid with tiles of %d%s", rows, plan->ranks / rows,
                 strategy->schur_tile, strategy->single_budget > 0 ? ", in single precision first" : "");
    }
    log_line(context, "method    %s, %s scaling", result->method,
             strategy->scaling == SCALING_NT ? "NT" : "HKM");
    log_line(context, "memory    about %.0f MB on the busiest rank, %.0f MB in all", memory->busiest / 1e6,
             memory->total / 1e6);
}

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

static void run_engine(Engine *engine, Solution *solution, Result *result) {
    if (engine_create(engine) == OK) {
        clock_enter(&engine->context->clock, PHASE_OTHER);
        if ((engine->method == &PROJECTIVE ? engine_decide : engine_run)(engine, &result->outcome) == OK) {
            engine_finish(engine, solution, result);
        }
    }
    engine_destroy(engine);
}

/* The context shrinks to the ranks that help, and the others sleep until those are done. */
static Status run_on_helpers(Engine *engine, Problem *reduced, Solution *solution, Result *result) {
    Context *context = engine->context;
    const int helpers = engine->strategy->plan.ranks;
    const int size = context->size;
    int64_t capacity = 0;
    reserve(context, &solution->y, &capacity, reduced->constraint_count + 1, sizeof(double));
    TRY(agree(context));
    if (helpers == size) {
        run_engine(engine, solution, result);
        return context->error;
    }
    TRY(entries_route(context, &reduced->entries, helper_of, &helpers, &reduced->entries));
    MPI_Comm all = context->comm;
    MPI_Comm_split(all, context->rank < helpers ? 0 : MPI_UNDEFINED, context->rank, &context->comm);
    if (context->rank < helpers) {
        context->size = helpers;
        run_engine(engine, solution, result);
        MPI_Comm_free(&context->comm);
    }
    context->comm = all;
    context->size = size;
    team_rest(context);
    TRY(agree(context));
    Result first = *result;
    team_broadcast(context, &first, sizeof first, 0);
    first.method = result->method;
    first.backend = result->backend;
    *result = first;
    team_broadcast(context, solution->y, (size_t)reduced->constraint_count * sizeof(double), 0);
    return OK;
}

static Status plan_and_run(Pool *pool, Presolve *presolved, const Options *options, Solution *solution,
                           Result *result) {
    Context *context = pool->context;
    const int ranks = options->plan_ranks == AUTOMATIC ? context->size : options->plan_ranks;
    Machine machine = machine_survey(context);
    machine.node_bytes = options->node_memory_gb > 0 ? 1e9 * options->node_memory_gb : machine.node_bytes;
    Strategy strategy = {0};
    MemoryEstimate memory = {0};
    TRY(choose_strategy(pool, &presolved->reduced, options, ranks, &strategy));
    estimate_memory(pool, &presolved->reduced, &strategy, ranks, &memory);
    TRY(agree(context));
    Engine engine = {
        context, {.context = context}, options, presolved, &strategy, .method = chosen_method(options)};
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
    log_plan(context, &presolved->reduced, &strategy, result, &memory);
    if (options->dry_run || options->plan_ranks != AUTOMATIC) {
        return OK;
    }
    TRY(check_memory(pool, &memory, machine, &engine.spare_bytes));
    const int threads_before = blas_threads();
    blas_set_threads(result->threads);
    const Status status = run_on_helpers(&engine, &presolved->reduced, solution, result);
    blas_set_threads(threads_before);
    return status;
}

Status solve(Context *context, const Problem *problem, const Options *options, Solution *solution,
             Result *result) {
    Pool pool = {.context = context};
    Presolve presolved = {0};
    clock_enter(&context->clock, PHASE_ANALYSIS);
    log_shape(context, "problem", problem);
    Status status = presolve(context, problem, chosen_method(options) == &PROJECTIVE, &presolved);
    if (status == OK) {
        if (presolved.reduced.block_count != problem->block_count) {
            log_shape(context, "presolved", &presolved.reduced);
        }
        status = plan_and_run(&pool, &presolved, options, solution, result);
    }
    presolve_free(&presolved);
    pool_release(&pool);
    clock_enter(&context->clock, PHASE_OTHER);
    return status;
}
