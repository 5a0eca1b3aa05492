#include "solver/ipm/core.h"

#include "base/rates.h"

#include <math.h>

static Status create_method(Core *core) {
    const Task *task = core->task;
    Pool *pool = &core->pool;
    Space *space = core->program.space;
    const Units *units = &task->stage->units;
    const Work work = {
        task->choice,
        &units->applied,
        fmax(1, units->x_size / units->applied.x),
        fmax(1, units->s_size / units->applied.s),
        task->plan.correctors,
        &core->program,
        space,
        &core->iterate,
        &core->newton,
        .trial_x = space_new_vector(space, pool),
        .trial_s = space_new_vector(space, pool),
        .spectrum = space_new_spectrum(space, pool),
    };
    core->work = pool_allocate(pool, 1, task->rule->state_size);
    if (core->work) {
        *core->work = work;
        task->rule->create(core->work, pool);
    }
    return agree(pool->context);
}

static Status build(Core *core, bool embedded) {
    const Task *task = core->task;
    const Plan *plan = &task->plan;
    const Stage *stage = task->stage;
    Pool *pool = &core->pool;
    const ProgramLayout layout = {&plan->ownership, embedded, plan->schur.backend->rows};
    TRY(program_create(pool->context, &stage->problem, layout, &core->program));
    core->dropped = core->dropped ? core->dropped : NEW(&core->lasting, bool, core->program.b.length);
    core->iterate = iterate_make(pool, &core->program);
    TRY(monitor_create(pool, &core->program, &stage->units, task->tolerance, &core->monitor));
    core->factor.setup = (SchurSetup){&core->program, &plan->schur.structure, core->dropped};
    TRY(schur_factor_use(&core->factor,
                         task->variation.starts_on_qr ? task->stable.backend : plan->schur.backend));
    const NewtonSetup setup = {
        &core->factor,         &core->iterate,      task->choice.method->needs.solves,
        core->monitor.weights, plan->single_budget, plan->iteration_cost > COST_OF_A_MOMENT};
    TRY(newton_create(pool, setup, &core->newton));
    return create_method(core);
}

Status core_create(Context *context, const Task *task, bool embedded, Core *core) {
    *core = (Core){task, .lasting = {.context = context}, .pool = {.context = context}};
    TRY(build(core, embedded));
    space_set_scaling(core->program.space, task->plan.scaling);
    schur_factor_request(&core->factor, (FactorRequest){.single = task->plan.single_budget > 0});
    return OK;
}

Status core_embed(Core *core) {
    core_strip(core);
    program_destroy(&core->program);
    return build(core, true);
}

Status core_load(Core *core, Solution *stored, double tau, double kappa) {
    Iterate *iterate = &core->iterate;
    const Point point = {iterate->x, iterate->y, iterate->s, tau, kappa};
    TRY(point_from_solution(&core->program, stored, point));
    solution_free(stored);
    iterate_set(iterate, point);
    return OK;
}

Status core_use_pattern(Core *core) {
    const bool is_hkm = core->program.space->scaling == SCALING_HKM;
    return is_hkm ? program_use_pattern(&core->program, core->iterate.s, core->work->trial_x) : OK;
}

void core_strip(Core *core) {
    schur_factor_destroy(&core->factor);
    pool_release(&core->pool);
    core->work = NULL;
}

void core_destroy(Core *core) {
    core_strip(core);
    program_destroy(&core->program);
    pool_release(&core->lasting);
}
