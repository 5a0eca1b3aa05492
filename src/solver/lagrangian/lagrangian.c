/* An augmented Lagrangian method on x = RR' with few columns, for any constraints and several blocks (after
 * Wang and Hu's ManiSDP). A step adds columns along which the slack is negative, takes a few Newton steps in
 * R (see descent.h), and then moves y. It never solves the inner problem, and it needs no Schur complement.
 */
#include "solver/first_order.h"

#include "base/array.h"
#include "base/rates.h"
#include "solver/lagrangian/descent.h"
#include "solver/lagrangian/rank.h"
#include "solver/report.h"

#include <limits.h>
#include <math.h>

/* These are in units where the least x and the least s that meet their equations have length 1. A small
 * penalty keeps the inner problem easy, and lets the rank fall sooner. So the violation is held between these
 * multiples of the gradient. */
static const double FIRST_PENALTY = 0.3;
static const double LEAST_LEAD = 0.4;
static const double MOST_LEAD = 4;
static const double PENALTY_RANGE = 1e10;

static const double VECTORS = 16; /* It holds so many of the space, with the roots. */
static const double CALLS_IN_A_PRODUCT = 6;

enum {
    NEWTON_STEPS = 4,
    NEW_COLUMNS = 8,
    PRODUCTS_IN_A_STEP = 100,
    LEAST_STEPS = 8,
    TYPICAL_STEPS = 40,
    LEAST_PATIENCE = 100,
};

typedef struct {
    Pool pool;
    FirstOrder base;
    Lagrangian lagrangian;
    double x_size;
    double s_size;

    double penalty;
    double gradient;
    double columns; /* No block has more. */
} State;

/* With so many columns, a product passes over the block four times, and multiplies it four times. */
static double block_product_cost(BlockSpec spec, double columns) {
    const double flops = traits_of(spec.kind)->is_matrix ? 8 * columns * traits_of(spec.kind)->parts : 0;
    return COST_VECTOR_BLOCK + (double)length_of(spec) * (flops + COST_LAGRANGIAN_NUMBER);
}

/* The rank is unknown, and that of a moment relaxation passes through a few times the root of the order. */
static Status analyse(Pool *pool, const SolverInput *input, Estimate *estimate) {
    const Problem *problem = input->plan.problem;
    TRY(first_order_analyse(pool, input, VECTORS, estimate));
    double blocks = 0;
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        estimate->obstacle =
            has_root(spec->kind)
                ? estimate->obstacle
                : "it has a cone that is not free, nonnegative, or of real or complex matrices";
        estimate->obstacle =
            length_of(*spec) <= INT_MAX / 2 ? estimate->obstacle : "a block has over 2^30 numbers";
        blocks += block_product_cost(*spec, fmin(spec->order, 2 * sqrt(spec->order)));
    }
    const double entries = comm_sum(pool->context, (double)problem->entries.count);
    const double product = (blocks + 2 * COST_OPERATOR_ENTRY * entries) / estimate->ranks +
                           cost_of_calls(CALLS_IN_A_PRODUCT, estimate->ranks);
    estimate->step_cost += PRODUCTS_IN_A_STEP * product;
    estimate->elapsed_in_step = estimate->step_cost;
    estimate->least_steps = LEAST_STEPS;
    estimate->solve_cost = TYPICAL_STEPS * estimate->step_cost;
    return OK;
}

static void count_cost(State *state) {
    Lagrangian *lagrangian = &state->lagrangian;
    const Space *space = state->base.program.space;
    const Gram *gram = &state->base.gram;
    double figures[2] = {0, 0}; /* They are the cost of a product, and the most columns. */
    for (int64_t k = 0; k < space->block_count; k++) {
        const Block *block = &space->blocks[k];
        const int columns = lagrangian->roots.columns[k];
        figures[0] += block_product_cost(space->ownership->blocks[block->id], columns) /
                      layout_members(&block->shape.layout);
        figures[1] = fmax(figures[1], columns);
    }
    comm_reduce(space->context, figures, 2, MPI_MAX);
    const double product = figures[0] + gram->operator_cost +
                           (gram->is_factored ? gram->solve_cost / space->context->size : 0) +
                           cost_of_calls(CALLS_IN_A_PRODUCT, space->context->size);
    state->base.launch.progress->cost += lagrangian->products * product + space->ownership->busiest_cost;
    state->columns = figures[1];
    lagrangian->products = 0;
}

/* The split stays in the space for the next step. */
static void measure_point(State *state) {
    FirstOrder *base = &state->base;
    space_split(base->program.space, state->lagrangian.slack, base->iterate.s);
    first_order_measure(base);
    first_order_note_error(base, base->best.solution.error);
}

static void set_penalty(State *state, double penalty) {
    state->penalty = fmin(fmax(penalty, 1 / PENALTY_RANGE), PENALTY_RANGE);
    state->lagrangian.sigma = state->penalty * state->s_size / state->x_size;
}

static Status advance(State *state) {
    Lagrangian *lagrangian = &state->lagrangian;
    SCOPED(roots_destroy) Roots more = {0};
    TRY(roots_of_negative_part(state->base.program.space, lagrangian->slack, NEW_COLUMNS, &more));
    lagrangian_evaluate(lagrangian);
    TRY(lagrangian_widen(lagrangian, &more));
    return lagrangian_descend(lagrangian, NEWTON_STEPS, &state->gradient);
}

static Step step(void *self) {
    State *state = self;
    FirstOrder *base = &state->base;
    Progress *progress = base->launch.progress;
    base->steps++;
    if (advance(state) != OK) {
        return STEP_FAILED;
    }
    measure_point(state);
    count_cost(state);
    state->gradient /= state->s_size * sqrt(state->x_size);
    const double violation = state->lagrangian.violation / state->x_size;
    first_order_note_residual(base, fmax(violation, state->gradient));
    vector_copy(state->lagrangian.next_y, state->lagrangian.y);
    const double lead = violation / state->gradient;
    set_penalty(state, state->penalty * (lead > MOST_LEAD ? 2 : (lead < LEAST_LEAD ? 0.5 : 1)));
    if (progress->error <= first_order_goal(base)) {
        return STEP_FINAL;
    }
    return first_order_has_stalled(base, LEAST_PATIENCE) || !isfinite(violation) ? STEP_FAILED : STEP_TAKEN;
}

static double length_or_one(const Space *space, const double *a) {
    const double length = sqrt(space_dot(space, a, a));
    return length > 1e-8 ? length : 1;
}

/* It leaves y where the slack is least, if it can. */
static void measure_sizes(State *state) {
    Lagrangian *lagrangian = &state->lagrangian;
    const Program *program = lagrangian->program;
    const double share = state->base.gram.is_factored;
    double *least = lagrangian->work[0];
    lagrangian_project(lagrangian, lagrangian->slack, 1, least);
    state->x_size = length_or_one(program->space, least);
    lagrangian_project(lagrangian, program->c, 0, least);
    vector_add(share, lagrangian->solved, lagrangian->y);
    array_combine(program->space->length, 1, program->c, -share, least, least);
    state->s_size = length_or_one(program->space, least);
}

static Status start(State *state) {
    const Start *given = state->base.launch.start;
    Lagrangian *lagrangian = &state->lagrangian;
    Program *program = &state->base.program;
    measure_sizes(state);
    const bool is_resumed = given->kind == START_RESUMED && given->stored.state.numbers[0] > 0;
    set_penalty(state, is_resumed ? given->stored.state.numbers[0] : FIRST_PENALTY);
    if (given->kind == START_COLD) {
        TRY(roots_at_random(program->space, state->x_size, &lagrangian->roots));
    } else {
        TRY(point_from_solution(program, &given->stored.points[0],
                                (Point){lagrangian->x, .y = lagrangian->y}));
        TRY(roots_of_element(program->space, lagrangian->x, lagrangian->work[0], &lagrangian->roots));
    }
    lagrangian_evaluate(lagrangian);
    measure_point(state);
    return OK;
}

static Status create(Context *context, Launch launch, void **self) {
    State *state = *self = pool_own(context, sizeof *state);
    TRY(agree(context));
    FirstOrder *base = &state->base;
    TRY(first_order_create(&state->pool, launch, base));
    state->lagrangian = lagrangian_make(&state->pool, &base->gram, base->iterate.x, base->iterate.y);
    launch.progress->traced = state;
    TRY(agree(context));
    return start(state);
}

/* The root follows from x. */
static Status save(void *self, Checkpoint *checkpoint) {
    const State *state = self;
    Point point = iterate_point(&state->base.iterate);
    point.y = state->lagrangian.y;
    checkpoint->state.numbers[0] = state->penalty;
    return point_to_solution(&state->base.program, point, &checkpoint->points[0]);
}

static Status extract(void *self, bool is_dropped, Findings *findings) {
    (void)is_dropped;
    State *state = self;
    findings->advice = &FIRST_ORDER_ADVICE;
    return kept_to_solution(&state->base.best.solution, &state->base.program, &findings->solution);
}

static void destroy(void *self) {
    State *state = self;
    roots_destroy(&state->lagrangian.roots);
    first_order_destroy(&state->base);
    pool_release(&state->pool);
}

static const TraceColumn TRACE[] = {{"penalty", offsetof(State, penalty)},
                                    {"gradient", offsetof(State, gradient)},
                                    {"columns", offsetof(State, columns)},
                                    {0}};

static const Solver SOLVER = {.takes_presolve = true,
                              .is_first_order = true,
                              .analyse = analyse,
                              .create = create,
                              .step = step,
                              .assess = assess_first_order_step,
                              .save = save,
                              .extract = extract,
                              .destroy = destroy};

const Method LAGRANGIAN = {.solver = &SOLVER, .trace = TRACE};
