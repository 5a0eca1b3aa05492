/* The interior-point solver: it plans its Newton solves, and lets a step rule follow the path or decide. */
#include "solver/ipm/path.h"
#include "solver/ipm/sharpen.h"
#include "solver/ipm/snapshot.h"
#include "solver/ipm/start.h"
#include "solver/report.h"

#include "plan/kept_plan.h"
#include "product/transfer.h"

#include <math.h>

/* The next start is further out by a factor between these. */
static const double NEAREST = 100;
static const double FURTHEST = 1e20;

static Status analyse(Pool *pool, const SolverInput *input, Estimate *estimate) {
    Task *task = NEW(pool, Task, 1);
    TRY(agree(pool->context));
    const Plan *plan = &task->plan;
    MemoryCheck memory;
    TRY(plan_or_recall(pool, input->plan, &task->plan, &memory));
    task->stable = plan_stable(pool->context, input->plan.problem, plan, input->plan.needs, &memory);
    *estimate = (Estimate){
        .step_cost = plan->iteration_cost,
        .elapsed_in_step = elapsed_in_iteration(plan),
        .solve_cost = cost_of_solve(plan),
        .ranks = plan->ownership.ranks,
        .memory = memory,
        .ownership = &plan->ownership,
        .newton = plan,
        .can_use_qr = task->stable.prospect != PROSPECT_OUT_OF_REACH,
        .plan = task,
    };
    return OK;
}

static Status create(Context *context, Launch launch, void **self) {
    Path *path = *self = pool_own(context, sizeof *path);
    TRY(agree(context));
    const SolverInput *input = launch.input;
    Task *task = launch.estimate->plan;
    *task =
        (Task){task->plan,       task->stable,     input->choice, input->choice.method->rule, input->stage,
               input->tolerance, input->variation, launch.start,  launch.progress->iterations};
    *path = (Path){.pool = path->pool, .context = context, .task = task, .launch = launch};
    TRY(core_create(context, task, starts_embedded(task), &path->core));
    path->best = best_make(&path->core.lasting, &path->core.program);
    clock_enter(&context->clock, PHASE_OTHER);
    TRY(start_core(&path->core, &path->best));
    if (task->rule->decision) {
        log_line(context, "%s", "");
        log_line(context, "%s", task->rule->decision->heading);
    } else {
        path_begin(path);
    }
    return agree(context);
}

static Step step(void *self) {
    Path *path = self;
    Work *work = path->core.work;
    const Step taken =
        path->leg == LEG_CENTRING ? path->task->rule->centre(work) : path->task->rule->step(work);
    Progress *progress = path->launch.progress;
    progress->degree = path->core.program.space->degree;
    progress->gap = path->core.iterate.gap;
    progress->traced = work;
    return taken;
}

static Status assess(Context *context, Launch launch, void *self, Step last) {
    Path *path = self;
    const Decision *decision = path->task->rule->decision;
    if (!decision) {
        path_assess(path, last);
        return agree(context);
    }
    if (last != STEP_FAILED) {
        decision->log_step(path->core.work, launch.progress->iterations);
        report_newton_step(context, launch, NULL, path->core.work->steps);
    }
    launch.progress->is_over = last != STEP_TAKEN;
    return OK;
}

static Status save(void *self, Checkpoint *checkpoint) {
    const Path *path = self;
    return snapshot_save(&path->core, &path->best, checkpoint);
}

/* A ray shows that the side which it speaks against is no smaller than the inverse of its violation. */
static Status record_sizes(const Core *core, const Kept *ray, Findings *findings) {
    PointSizes *sizes = &findings->sizes;
    const Units *units = core->monitor.units;
    const double least_x = ray->claim == CLAIM_DUAL_RAY ? 1 / ray->error : 1;
    const double least_s = ray->claim == CLAIM_PRIMAL_RAY ? 1 / ray->error : 1;
    TRY(vector_to_diagonal(core->program.space, core->iterate.x, &sizes->x));
    TRY(vector_to_diagonal(core->program.space, core->iterate.s, &sizes->s));
    bool is_near = true;
    for (int64_t i = 0; i < sizes->x.count; i++) {
        const double weight =
            row_value_or_one(units->weights, sizes->x.items[i].block, sizes->x.items[i].row);
        const double x = fmin(fmax(least_x, sizes->x.items[i].value / core->iterate.tau), FURTHEST);
        const double s = fmin(fmax(least_s, sizes->s.items[i].value / core->iterate.tau), FURTHEST);
        is_near &= x <= NEAREST * core->work->x_size && s <= NEAREST * core->work->s_size;
        sizes->x.items[i].value = x * units->applied.x / weight;
        sizes->s.items[i].value = s * units->applied.s * weight;
    }
    findings->signs.went_far = !comm_all(core->pool.context, is_near);
    return OK;
}

static Status extract(void *self, bool is_dropped, Findings *findings) {
    Path *path = self;
    Core *core = &path->core;
    Best *best = &path->best;
    const StepRule *rule = path->task->rule;
    if (rule->decision) {
        const Conclusion conclusion = rule->decision->conclude(core->work);
        keep(&best->solution, core->program.space, conclusion.point, conclusion.claim, 1, 1);
        findings->solution.least_eigenvalue = conclusion.least_eigenvalue;
    }
    findings->advice = rule->advice ? rule->advice(core->work) : NULL;
    findings->signs = path->signs;
    findings->signs.has_converged = path_has_solution(path);
    for (Side side = PRIMAL; side <= DUAL; side++) {
        findings->signs.has_interior[side] = core->work->has_interior[side];
    }
    TRY(record_sizes(core, &best->ray, findings));
    const bool is_hurried = is_dropped || path->context->stop_reason != STOP_NONE;
    const bool has_ray = best->ray.claim != CLAIM_NOTHING && !findings->signs.has_converged &&
                         (!is_hurried || path_has_ray_within(path, path->task->tolerance));
    if (has_ray && best->ray.claim == CLAIM_DUAL_RAY && best->ray.error > 0) {
        TRY(sharpen_dual_ray(&core->monitor, &best->ray));
    }
    core_strip(core);
    TRY(kept_to_solution(&best->solution, &core->program, &findings->solution));
    return has_ray ? kept_to_solution(&best->ray, &core->program, &findings->ray) : OK;
}

static void destroy(void *self) {
    Path *path = self;
    core_destroy(&path->core);
    pool_release(&path->pool);
}

const Solver INTERIOR_POINT_SOLVER = {.takes_presolve = true,
                                      .analyse = analyse,
                                      .create = create,
                                      .step = step,
                                      .assess = assess,
                                      .save = save,
                                      .extract = extract,
                                      .destroy = destroy};
