#include "driver/announce.h"

#include "base/team.h"
#include "linalg/blas.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

void log_plan(Context *context, const Problem *problem, const Strategy *strategy, const Result *result,
              const MemoryEstimate *memory) {
    const Ownership *plan = &strategy->plan;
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
    if (strategy->schur.backend->is_sparse) {
        log_line(context, "schur     sparse, with about %.2g entries in its factor (%s)",
                 strategy->schur.structure.fill.entries, strategy->schur.backend->name);
    } else {
        log_line(context, "schur     dense, on a %d x %d grid with tiles of %d%s", rows, plan->ranks / rows,
                 strategy->schur.structure.tile,
                 strategy->single_budget > 0 ? ", in single precision first" : "");
    }
    log_line(context, "method    %s, %s scaling", result->method,
             strategy->scaling == SCALING_NT ? "NT" : "HKM");
    log_line(context, "memory    about %.0f MB on the busiest rank, %.0f MB in all", memory->busiest / 1e6,
             memory->total / 1e6);
}
