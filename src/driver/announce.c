#include "driver/announce.h"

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

static void announce_memory(Context *context, const MemoryEstimate *memory) {
    log_line(context, "memory    about %.0f MB on the busiest rank, %.0f MB in all", memory->busiest / 1e6,
             memory->total / 1e6);
}

void announce_stepper(Context *context, const Ownership *ownership, const Result *result, const char *reason,
                      const MemoryEstimate *memory) {
    announce_ranks(context, ownership, result, memory->ranks);
    log_line(context, "method    %s%s", result->method, reason);
    announce_memory(context, memory);
}

void announce_bet(Context *context, const char *method, const char *reason, const MemoryEstimate *memory) {
    log_line(context, "first     %s%s; it needs %.0f MB in all", method, reason, memory->total / 1e6);
}

void announce_plan(Context *context, const Plan *plan, const Result *result, const MemoryEstimate *memory) {
    const Ownership *ownership = &plan->ownership;
    const int rows = grid_rows_for(ownership->ranks);
    announce_ranks(context, ownership, result, memory->ranks);
    if (plan->schur.backend->is_sparse) {
        log_line(context, "schur     sparse, with about %.2g entries in its factor (%s)",
                 plan->schur.structure.fill.entries, plan->schur.backend->name);
    } else {
        log_line(context, "schur     dense, on a %d x %d grid with tiles of %d%s", rows,
                 ownership->ranks / rows, plan->schur.structure.tile,
                 plan->single_budget > 0 ? ", in single precision first" : "");
    }
    log_line(context, "method    %s, %s scaling", result->method, plan->scaling == SCALING_NT ? "NT" : "HKM");
    announce_memory(context, memory);
}

Status announce_time(Pool *pool, double cost) {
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
    log_line(context, "time      roughly %.2g s an iteration, on cores like this one (%.0f Gflop/s a rank)",
             cost / rate, rate / 1e9);
    return OK;
}

void announce_heading(Context *context, const Decision *decision) {
    log_line(context, "%s", "");
    log_line(
        context, "%s",
        decision
            ? decision->heading
            : "iter  primal objective   dual objective  p.infeas d.infeas     gap p.step d.step  seconds");
}

void announce_stepper_heading(Context *context) {
    log_line(context, "%s", "");
    log_line(context, "%s", "  step  primal objective   dual objective  p.infeas d.infeas     gap   seconds");
}

static sdpmpi_progress progress_of(Context *context, bool swapped, int iteration, Errors errors,
                                   Steps steps) {
    return (sdpmpi_progress){
        .iteration = iteration,
        .primal_objective = errors.primal_objective,
        .dual_objective = errors.dual_objective,
        .primal_infeasibility = errors.dimacs[swapped ? 2 : 0],
        .dual_infeasibility = errors.dimacs[swapped ? 0 : 2],
        .gap = errors.dimacs[5],
        .primal_step = swapped ? steps.dual : steps.primal,
        .dual_step = swapped ? steps.primal : steps.dual,
        .seconds = clock_total(&context->clock),
    };
}

static void tell_caller(const Context *context, const Options *options, const sdpmpi_progress *at) {
    if (options->progress && context->rank == 0) {
        options->progress(at, options->progress_user);
    }
}

void announce_iterate(const Options *options, const Work *work, int iteration, const Errors *errors) {
    Context *context = work->space->context;
    const sdpmpi_progress at = progress_of(context, work->program->problem->swapped, iteration,
                                           errors ? *errors : no_verdict().errors, work->steps);
    if (errors) {
        log_line(context, "%4d  %+.8e  %+.8e  %7.1e  %7.1e  %7.1e  %4.2f  %4.2f  %8.2f", iteration,
                 at.primal_objective, at.dual_objective, at.primal_infeasibility, at.dual_infeasibility,
                 at.gap, at.primal_step, at.dual_step, at.seconds);
    } else {
        work->choice.method->decision->log_step(work, iteration);
    }
    tell_caller(context, options, &at);
}

/* <x,s> is 0 at every point of the splitting method, so the gap is that of the objectives. */
void announce_step(Context *context, const Options *options, const Problem *problem, int step,
                   const Errors *errors) {
    sdpmpi_progress at = progress_of(context, problem->swapped, step, *errors, (Steps){1, 1});
    at.gap = fabs(errors->dimacs[4]);
    log_line(context, "%6d  %+.8e  %+.8e  %7.1e  %7.1e  %7.1e  %8.2f", step, at.primal_objective,
             at.dual_objective, at.primal_infeasibility, at.dual_infeasibility, at.gap, at.seconds);
    tell_caller(context, options, &at);
}

Status announce_misfit(Context *context, const Options *options, const char *why) {
    if (!is_dry_run(options)) {
        return fail(context, ERROR_MEMORY, "not enough memory: %s", why);
    }
    log_line(context, "warning   %s", why);
    return OK;
}
