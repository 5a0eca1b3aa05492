#include "solver/precise/precise_cost.h"

#include "base/rates.h"
#include "solver/precise/embedding.h"

#include <math.h>

/* A solve mostly ends in arithmetic with this many times the bits of its tolerance. */
static const double BITS_FOR_A_BIT = 1.4;

static const double FIRST_ITERATIONS = 15;
static const double ITERATIONS_FOR_A_DIGIT = 1;

/* An entry of A is stored as terms more than once, and has its place in the pattern. */
static const double BYTES_FOR_AN_ENTRY = 200;

/* The widths grow by a double, and beyond four of those by a half and a third in turn. */
int next_width(int bits) {
    if (bits <= QUAD_DOUBLE_BITS) {
        return bits < QUAD_DOUBLE_BITS ? bits + DOUBLE_BITS : 320;
    }
    const int power = 1 << ilogb(bits);
    const int next = bits < power + power / 4 ? power + power / 2 : 2 * power;
    return next <= MOST_BITS ? next : 0;
}

int width_for_digits(int digits) {
    int bits = DOUBLE_BITS;
    while (decimal_digits_of(bits) < digits && next_width(bits) > 0) {
        bits = next_width(bits);
    }
    return bits;
}

static double cost_of_blocks(const PrecisePlan *plan, const Arithmetic *a, bool has_columns) {
    double cost = 0;
    for (int64_t block = 0; block < plan->problem->block_count; block++) {
        PreciseLoad load = plan->loads[block];
        load.constraints *= has_columns;
        cost += precise_block_cost(a, plan->problem->blocks[block], load);
    }
    return cost;
}

static double cost_of_solves(const Arithmetic *a, double m, double count) {
    return count * m * m * a->streamed_cost;
}

double precise_iteration_cost(const PrecisePlan *plan, int bits) {
    const Arithmetic a = arithmetic_with(bits);
    const double m = (double)plan->problem->constraint_count;
    return (cost_of_blocks(plan, &a, true) + cyclic_cost(&a, m) + cost_of_solves(&a, m, 6)) / plan->ranks;
}

/* A corrector is a solve and a share of the blocks' work. The count does not depend on the ranks, since on
 * many of them an iteration waits for messages as much as a corrector does. */
int precise_correctors(const PrecisePlan *plan, int bits) {
    static const double SHARE_OF_BLOCKS = 0.25;
    const Arithmetic a = arithmetic_with(bits);
    const double m = (double)plan->problem->constraint_count;
    const double corrector = SHARE_OF_BLOCKS * cost_of_blocks(plan, &a, false) + cost_of_solves(&a, m, 1);
    return (int)fmax(1, fmin(5, 0.5 * plan->ranks * precise_iteration_cost(plan, bits) / (corrector + 1)));
}

/* A solution's terms are counted beside the iterate's arrays, as both are there at its end. */
double precise_bytes(const PrecisePlan *plan, int bits, int rank) {
    const Arithmetic a = arithmetic_with(bits);
    const double number = a.words * (double)sizeof(Word);
    const double m = (double)plan->problem->constraint_count;
    const double terms =
        (double)sizeof(Entry) * (1 + ceil((double)decimal_digits_of(a.bits) / DIGITS_IN_A_TERM));
    double bytes = number * (cyclic_numbers(&a, (int)m, plan->ranks) + 15 * m) + (double)a.scratch_bytes +
                   3 * fmin(fmax(WINDOW_BYTES, number * m * COLUMNS_AT_A_TIME), number * m * m);
    double most_work = 0;
    for (int64_t block = 0; block < plan->problem->block_count; block++) {
        const Holder holder = plan->holders[block];
        const BlockSpec spec = stored_spec(plan->problem->blocks[block]);
        if (rank >= holder.first && rank < holder.first + holder.ranks) {
            bytes +=
                (double)length_of(spec) * (EMBEDDING_VECTORS * number +
                                           EMBEDDING_DOUBLE_VECTORS * sizeof(double) + terms / holder.ranks) +
                plan->loads[block].entries * (number + BYTES_FOR_AN_ENTRY);
            most_work = fmax(most_work, (double)precise_work_length(spec) * (2 * number + sizeof(double)));
        }
    }
    return rank < plan->ranks ? bytes + most_work : 0;
}

static int likely_bits(const SolverInput *input) {
    int bits = DOUBLE_DOUBLE_BITS;
    while (bits < -BITS_FOR_A_BIT * log2(input->tolerance) && next_width(bits) > 0) {
        bits = next_width(bits);
    }
    return input->bits > 0 ? arithmetic_with(input->bits).bits : bits;
}

/* The ranges of y must lie on the active ranks. */
static int ranks_worth_using(const PrecisePlan *plan, PlanRequest request) {
    const double worth = ceil(precise_iteration_cost(plan, plan->likely_bits) / LEAST_COST_PER_RANK);
    return request.options.all_ranks ? request.ranks
                                     : MAX((int)fmin(request.ranks, worth),
                                           range_ranks(plan->problem->constraint_count, request.ranks));
}

Status analyse_precise(Pool *pool, const SolverInput *input, Estimate *estimate) {
    const Problem *problem = input->plan.problem;
    PrecisePlan *plan = NEW(pool, PrecisePlan, 1);
    double *bytes = NEW(pool, double, input->plan.ranks);
    TRY(agree(pool->context));
    *estimate = (Estimate){.obstacle = precise_obstacle(problem), .plan = plan};
    if (estimate->obstacle) {
        return OK;
    }
    *plan = (PrecisePlan){problem, .ranks = 1, .likely_bits = likely_bits(input)};
    TRY(measure_whole_scales(pool, problem, &plan->scales));
    TRY(measure_precise_loads(pool, problem, &plan->loads));
    plan->ranks = estimate->ranks = ranks_worth_using(plan, input->plan);
    plan->holders = choose_holders(pool, problem, plan->loads, plan->ranks);
    TRY(agree(pool->context));
    for (int rank = 0; rank < plan->ranks; rank++) {
        bytes[rank] = precise_bytes(plan, plan->likely_bits, rank);
    }
    estimate->bits = plan->likely_bits;
    estimate->elapsed_in_step = estimate->step_cost = precise_iteration_cost(plan, plan->likely_bits);
    estimate->least_steps = FIRST_ITERATIONS - ITERATIONS_FOR_A_DIGIT * log10(input->tolerance);
    estimate->solve_cost = estimate->least_steps * estimate->step_cost;
    return check_memory_beside(pool, input->plan, bytes, &estimate->memory);
}
