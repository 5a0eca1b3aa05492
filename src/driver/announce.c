#include "driver/announce.h"

#include "base/comm/comm.h"
#include "base/rates.h"
#include "linalg/dense/blas.h"
#include "linalg/grid/matrix.h"

#include <inttypes.h>
#include <math.h>

static void announce_ranks(Context *context, const Ownership *ownership, const Result *result, int ranks) {
    int64_t on_groups = 0;
    int largest_group = 1;
    for (int64_t block = 0; ownership && block < ownership->block_count; block++) {
        on_groups += ownership->owners[block].ranks > 1;
        largest_group = MAX(largest_group, ownership->owners[block].ranks);
    }
    log_line(context, "ranks     %d of %d, with %d BLAS thread%s each (kernel %s)", result->ranks_used, ranks,
             result->threads, result->threads == 1 ? "" : "s", blas_kernel_name());
    if (on_groups > 0) {
        log_line(context, "groups    %" PRId64 " of the blocks, on up to %d ranks each", on_groups,
                 largest_group);
    }
}

static Status announce_time(Pool *pool, const Estimate *estimate, Result *result) {
    Context *context = pool->context;
    double flops = 0;
    const Shape shape = shape_make(NULL, context->rank == 0 ? 600 : 1, 1, 1, &flops);
    double *a = NEW(pool, double, 2 * shape.length);
    TRY(agree(context));
    matrix_diagonal(&shape, NULL, a);
    double rate = 0;
    for (int trial = 0; trial < 4; trial++) {
        const double start = MPI_Wtime();
        flops = 0;
        matrix_multiply(&shape, PLAIN, a, PLAIN, a, a + shape.length);
        rate = fmax(rate, flops / (MPI_Wtime() - start));
    }
    comm_broadcast(context, &rate, sizeof rate, 0);
    result->iteration_seconds = estimate->elapsed_in_step / rate;
    result->solve_seconds = estimate->solve_cost / rate;
    log_line(context, "time      roughly %.2g s an iteration, on cores like this one (%.0f Gflop/s a rank)",
             result->iteration_seconds, rate / 1e9);
    if (result->solve_seconds > 0) {
        log_line(context, "          and %.2g s for a typical number of them", result->solve_seconds);
    }
    return OK;
}

static void announce_schur(Context *context, const Plan *plan) {
    const int rows = grid_rows_for(plan->ownership.ranks);
    if (plan->schur.backend->is_sparse) {
        log_line(context, "schur     sparse, with about %.2g entries in its factor (%s)",
                 plan->schur.structure.fill.entries, plan->schur.backend->name);
    } else {
        log_line(context, "schur     dense, on a %d x %d grid with tiles of %d%s", rows,
                 plan->ownership.ranks / rows, plan->schur.structure.tile,
                 plan->single_budget > 0 ? ", in single precision first" : "");
    }
}

static Status check_room(const Run *run) {
    Context *context = run->shared->context;
    const Estimate *estimate = &run->estimate;
    char why[MESSAGE_CAPACITY];
    if (fits(&estimate->memory)) {
        const Scaling scaling = estimate->newton ? estimate->newton->scaling : SCALING_NT;
        return estimate->ownership ? check_index_range(context, estimate->ownership, scaling) : OK;
    }
    if (estimate->newton) {
        TRY(explain_misfit(context, run->input.plan, &estimate->memory, why));
    } else {
        describe_misfit(&estimate->memory, why);
    }
    if (!is_dry_run(run->shared->options)) {
        return fail(context, ERROR_MEMORY, "not enough memory: %s", why);
    }
    log_line(context, "warning   %s", why);
    return OK;
}

static double seconds_for(double cost) {
    return cost / COST_OF_A_SECOND;
}

Status announce_run(Run *run, const RunRecord *record, bool is_settled, Result *result) {
    Context *context = run->shared->context;
    const bool is_dry = is_dry_run(run->shared->options);
    const char *name = run->input.choice.name;
    const Plan *plan = run->estimate.newton;
    const MemoryEstimate *memory = &run->estimate.memory.memory;
    const char *remark = plan ? (plan->scaling == SCALING_NT ? ", NT scaling" : ", HKM scaling") : "";
    if (record->role == ROLE_TRIAL) {
        remark = isinf(record->incumbent_cost) ? ", since the Schur complement does not fit"
                                               : ", while it promises to beat the interior-point method";
    }
    if (record->role == ROLE_TRIAL && is_dry) {
        log_line(context, "first     %s%s; it needs %.0f MB in all", name, remark, memory->total / 1e6);
        return OK;
    }
    if (record->role == ROLE_PROBE) {
        log_line(context, "%s", "      the value is not bracketed; probing it with more digits");
        return OK;
    }
    if (record->role == ROLE_RESCUE) {
        log_line(context, "      %s; starting again with more digits, for roughly %.2g s or more",
                 result->refutation.probed.end == PROBE_REFUTES ? "that value is wrong"
                                                                : "doubles have fallen short",
                 seconds_for(run->estimate.solve_cost));
    }
    const bool is_sparse = plan && plan->schur.backend->is_sparse;
    result->method = name;
    result->backend = plan || run->estimate.bits > 0 ? (is_sparse ? "sparse" : "dense") : "none";
    result->ranks_used = run->estimate.ranks;
    result->memory_estimate = memory->busiest;
    announce_ranks(context, run->estimate.ownership, result, memory->ranks);
    if (plan) {
        announce_schur(context, plan);
    }
    log_line(context, "method    %s%s", name, remark);
    if (run->estimate.bits > 0) {
        log_line(context, "precision %s %d bits",
                 run->input.bits > 0 ? "fixed at" : "as wide as needed; time and memory are for",
                 run->estimate.bits);
    }
    log_line(context, "memory    about %.0f MB on the busiest rank, %.0f MB in all", memory->busiest / 1e6,
             memory->total / 1e6);
    if (is_dry) {
        TRY(announce_time(&run->pool, &run->estimate, result));
    }
    return is_dry || !is_settled ? check_room(run) : OK;
}

void announce_drop(const Run *run) {
    const char *why =
        run->has_ended ? "it has fallen short" : "at its rate the interior-point method is quicker";
    log_line(run->shared->context, "      giving %s up after %d steps: %s", run->input.choice.name,
             run->steps, run->progress.obstacle ? run->progress.obstacle : why);
}
