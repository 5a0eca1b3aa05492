#include "solver/first_order.h"

#include "base/rates.h"
#include "solver/report.h"

#include <math.h>

/* A step waits for all ranks so often. */
static const double CALLS_IN_A_STEP = 8;

/* Verification sums in another order, and so needs some room. */
static const double SHARE_OF_TOLERANCE = 0.9;

static const double BYTES_PER_FACTOR_ENTRY = 16;

double cost_of_calls(double calls, int ranks) {
    return calls * COST_HOP * log2(ranks);
}

Status first_order_analyse(Pool *pool, const SolverInput *input, double vectors, Estimate *estimate) {
    const Problem *problem = input->plan.problem;
    const int ranks = input->plan.ranks;
    Ownership *ownership = NEW(pool, Ownership, 1);
    double *bytes = NEW(pool, double, ranks);
    *estimate = (Estimate){.ranks = ranks, .ownership = ownership};
    OwnershipRequest layout = plan_one_pass(problem, &input->plan.options, ranks);
    layout.scaling = SCALING_NONE;
    if (ownership) {
        assign_blocks(pool, problem->blocks, problem->block_count, layout, ownership);
    }
    TRY(agree(pool->context));
    const double entries = comm_sum(pool->context, (double)problem->entries.count) / ranks;
    estimate->step_cost =
        ownership->busiest_cost + COST_OPERATOR_ENTRY * entries + cost_of_calls(CALLS_IN_A_STEP, ranks);
    estimate->start_cost = COST_OF_LAYING_OUT_ENTRY * entries;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const Owners owners = ownership->owners[block];
        for (int rank = owners.first_rank; rank < owners.first_rank + owners.ranks; rank++) {
            bytes[rank] +=
                vectors * sizeof(double) * (double)length_of(problem->blocks[block]) / owners.ranks;
        }
    }
    estimate->elapsed_in_step = estimate->step_cost;
    return check_memory_beside(pool, input->plan, bytes, &estimate->memory);
}

Status first_order_create(Pool *pool, Launch launch, FirstOrder *self) {
    const SolverInput *input = launch.input;
    Program *program = &self->program;
    *self = (FirstOrder){launch, .gain_error = INFINITY, .gain_residual = INFINITY};
    TRY(program_create(pool->context, input->plan.problem,
                       (ProgramLayout){launch.estimate->ownership, false, SET_WHOLE_IF_SHORT}, program));
    self->iterate = iterate_make(pool, program);
    self->best = best_make(pool, program);
    TRY(monitor_create(pool, program, &input->stage->units, input->tolerance, &self->monitor));
    report_first_order_heading(pool->context);
    const Fill most = {launch.allowance.bytes / BYTES_PER_FACTOR_ENTRY,
                       .flops = launch.allowance.cost / COST_GRAM_FLOP};
    TRY(gram_create(pool, program, most, &self->gram));
    launch.progress->residual = INFINITY;
    launch.progress->degree = program->space->degree;
    launch.progress->cost += COST_GRAM_FLOP * self->gram.fill.flops;
    return OK;
}

Measures first_order_measure(FirstOrder *self) {
    Iterate *iterate = &self->iterate;
    iterate_find_residuals(iterate);
    const Measures measures = measure(&self->monitor, iterate);
    best_offer(&self->best, self->program.space, iterate_point(iterate), &measures, self->steps);
    self->launch.progress->errors = measures.errors;
    self->launch.progress->gap = iterate->cx - iterate->by;
    return measures;
}

static void note_gain(FirstOrder *self, double figure, double *at_last_gain) {
    if (figure < *at_last_gain / 2) {
        *at_last_gain = figure;
        self->last_gain = self->steps;
    }
}

void first_order_note_error(FirstOrder *self, double error) {
    self->launch.progress->error = error;
    note_gain(self, error, &self->gain_error);
}

void first_order_note_residual(FirstOrder *self, double residual) {
    self->launch.progress->residual = fmin(self->launch.progress->residual, residual);
    note_gain(self, residual, &self->gain_residual);
}

double first_order_goal(const FirstOrder *self) {
    return SHARE_OF_TOLERANCE * self->launch.input->tolerance;
}

bool first_order_has_stalled(const FirstOrder *self, int patience) {
    return self->steps > 2 * self->last_gain + patience;
}

void first_order_destroy(FirstOrder *self) {
    gram_destroy(&self->gram);
    program_destroy(&self->program);
}
