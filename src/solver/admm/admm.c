/* Dual ADMM (Povh, Rendl and Wiegele; Wen, Goldfarb and Yin), with Anderson's acceleration. The state is one
 * element v, and a step is
 *
 *     s = v+,  x = sigma (s - v),  y = (AA')^-1 ((b - Ax) / sigma + A(c - s)),  v += c - A'y - s.
 *
 * Most steps take v+ only to first order about the last exact split, for as long as the next exact one bears
 * them out. If there is no solution, sigma follows the side that grows, and soon makes it a ray. */
#include "solver/report.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/iterative/anderson.h"
#include "product/gram.h"
#include "solver/best.h"

#include <math.h>

static const double SIGMA_BAND = 1.5;
static const double SETBACK = 2;        /* A leap is taken back if the residual grows by this factor. */
static const double BORNE_OUT = 1.5;    /* the most that an exact split may raise it */
static const double FALL_OF_A_RUN = 30; /* Beyond this fall in the residual, the first order says little. */

/* Near a ray f tends to a constant, and acceleration, which makes |f| least, would see only half the digits.
 */
static const double NEAR_RAY = 1e-6;
static const double SHARP_RAY = 1e-15;
static const double LEAST_CONTRADICTION = 1e-9; /* It is measured in b, which has norm 1. */
static const double SURE_CONTRADICTION = 1e-10; /* its violation, which no step would lower */

/* A step waits for all ranks so often. */
static const double CALLS_IN_A_STEP = 8;

/* Vectors of the space, with the history as ten. */
static const double COPIES = 26;
static const double BYTES_PER_FACTOR_ENTRY = 16;

enum {
    LONGEST_RUN = 30,
    LEAST_STEPS = 30,
    LEAST_PATIENCE = 2000,
};

typedef struct {
    Pool pool;
    Launch launch;
    const Problem *problem;
    double tolerance;
    Progress *progress;
    double step_cost;
    Program program;
    Monitor monitor;
    Gram gram;
    bool has_gram; /* it has none only after a stop */
    Anderson anderson;
    Iterate iterate;
    Best best;
    double *v;
    double *f;

    int steps;
    int next_balance;  /* the step from which sigma may change */
    int last_gain;     /* the step at which the error last halved */
    double gain_error; /* This is the error that it reached then. */
    int run_length;    /* So many steps to first order lie between two exact ones. */
    int run_left;
    double ray_error; /* It is that of the last point that was measured. */
    double run_start; /* the residual of the last exact step */

    double sigma;
    double residual; /* |f|, or infinity if there is none to compare with */
    double exact;
} State;

static Status analyse(Pool *pool, const SolverInput *input, Estimate *estimate) {
    const Problem *problem = input->plan.problem;
    const int ranks = input->plan.ranks;
    Ownership *ownership = NEW(pool, Ownership, 1);
    double *bytes = NEW(pool, double, ranks);
    *estimate = (Estimate){.least_steps = LEAST_STEPS, .ranks = ranks, .ownership = ownership};
    OwnershipRequest layout = plan_one_pass(problem, &input->plan.options, ranks);
    layout.scaling = SCALING_NONE;
    if (ownership) {
        assign_blocks(pool, problem->blocks, problem->block_count, layout, ownership);
    }
    TRY(agree(pool->context));
    const double entries = comm_sum(pool->context, (double)problem->entries.count) / ranks;
    estimate->step_cost =
        ownership->busiest_cost + COST_OPERATOR_ENTRY * entries + CALLS_IN_A_STEP * COST_HOP * log2(ranks);
    estimate->start_cost = COST_OF_LAYING_OUT_ENTRY * entries;
    for (int64_t block = 0; block < problem->block_count; block++) {
        const Owners owners = ownership->owners[block];
        for (int rank = owners.first_rank; rank < owners.first_rank + owners.ranks; rank++) {
            bytes[rank] += COPIES * sizeof(double) * (double)length_of(problem->blocks[block]) / owners.ranks;
        }
    }
    estimate->elapsed_in_step = estimate->step_cost;
    return check_memory_beside(pool, input->plan, bytes, &estimate->memory);
}

static Status lay_out(Context *context, Launch launch, State *state) {
    const SolverInput *input = launch.input;
    const Estimate *estimate = launch.estimate;
    Progress *progress = launch.progress;
    Pool *pool = &state->pool;
    Program *program = &state->program;
    *state = (State){*pool,
                     launch,
                     input->plan.problem,
                     input->tolerance,
                     progress,
                     estimate->step_cost,
                     .gain_error = INFINITY,
                     .sigma = 1,
                     .residual = INFINITY};
    TRY(program_create(context, input->plan.problem,
                       (ProgramLayout){estimate->ownership, false, SET_WHOLE_IF_SHORT}, program));
    state->anderson = anderson_make(pool, program->space->length);
    state->iterate = iterate_make(pool, program);
    state->best = best_make(pool, program);
    state->v = space_new_vector(program->space, pool);
    state->f = state->iterate.dual_residual;
    progress->residual = INFINITY;
    progress->degree = program->space->degree;
    return monitor_create(pool, program, &input->stage->units, input->tolerance, &state->monitor);
}

/* Where b contradicts dependent rows, its part in the null space of A' is the proof. */
static void offer_contradiction(State *state) {
    const Program *program = &state->program;
    const Point ray = iterate_point(&state->iterate);
    const Vector seen = state->iterate.primal_residual;
    vector_copy(program->b, ray.y);
    for (int round = 0; round < 4; round++) {
        array_zero(program->space->length, state->f);
        operator_add_adjoint(&program->a, 1, ray.y, state->f);
        vector_fill(0, seen);
        gram_solve(&state->gram, state->f, 0, seen, seen);
        vector_add(-1, seen, ray.y);
    }
    if (vector_dot(program->b, ray.y) > LEAST_CONTRADICTION * fmax(LEAST_CONTRADICTION, vector_norm(ray.y))) {
        const Measures measures = measure_ray(&state->monitor, CLAIM_DUAL_RAY, ray);
        best_offer(&state->best, state->program.space, ray, &measures, NO_ITERATION);
    }
    vector_fill(0, ray.y);
}

static void set_v(const State *state) {
    array_combine(state->program.space->length, 1, state->iterate.s, -1 / state->sigma, state->iterate.x,
                  state->v);
}

static void set_x(const State *state) {
    array_combine(state->program.space->length, state->sigma, state->iterate.s, -state->sigma, state->v,
                  state->iterate.x);
}

static Status start(State *state) {
    const Start *given = state->launch.start;
    const Solution *point = given->kind == START_COLD ? NULL : &given->stored.points[0];
    const SolverState *record = given->kind == START_RESUMED ? &given->stored.state : NULL;
    Progress *progress = state->progress;
    const Allowance allowance = state->launch.allowance;
    const Fill most = {allowance.bytes / BYTES_PER_FACTOR_ENTRY, .flops = allowance.cost / COST_GRAM_FLOP};
    TRY(gram_create(&state->pool, &state->program, most, &state->gram, &state->has_gram));
    if (!state->has_gram && !should_stop(state->pool.context)) {
        progress->obstacle = "the factor of AA' is too large";
        return OK;
    }
    progress->cost += COST_GRAM_FLOP * state->gram.fill.flops;
    state->step_cost += COST_SPARSE_SOLVE_ENTRY * state->gram.fill.entries;
    if (state->has_gram) {
        offer_contradiction(state);
    }
    TRY(point ? point_from_solution(&state->program, point, iterate_point(&state->iterate)) : OK);
    state->sigma = record && record->numbers[0] > 0 ? record->numbers[0] : 1;
    state->next_balance = point && !record ? 0 : 20;
    set_v(state);
    return OK;
}

/* The part of f that A sees is the primal residual, so the dual one is least for the y that leaves it out. */
static void measure_point(State *state) {
    const Program *program = &state->program;
    const Space *space = program->space;
    Iterate *iterate = &state->iterate;
    set_x(state);
    array_combine(space->length, 1, program->c, -1, iterate->s, state->f);
    if (state->has_gram) {
        gram_solve(&state->gram, state->f, 0, iterate->y, iterate->y);
    }
    iterate_find_residuals(iterate);
    const Measures measures = measure(&state->monitor, iterate);
    best_offer(&state->best, space, iterate_point(iterate), &measures, state->steps);
    state->ray_error = fmin(measures.error[CLAIM_PRIMAL_RAY], measures.error[CLAIM_DUAL_RAY]);
    Progress *progress = state->progress;
    progress->errors = measures.errors;
    progress->gap = iterate->cx - iterate->by;
    progress->error = fmin(state->best.solution.error, state->best.ray.error);
    if (progress->error < state->gain_error / 2) {
        state->gain_error = progress->error;
        state->last_gain = state->steps;
    }
}

/* Gives x and s the same size in v, and keeps both. */
static bool balance_sides(State *state) {
    const Space *space = state->program.space;
    const Iterate *iterate = &state->iterate;
    state->next_balance = state->steps + 20 + state->steps / 10;
    const double x = sqrt(space_dot(space, iterate->x, iterate->x));
    const double s = sqrt(space_dot(space, iterate->s, iterate->s));
    const double change = x + s > 0 ? fmax(1e-2, fmin(1e2, x / s / state->sigma)) : 1;
    if (change < SIGMA_BAND && change > 1 / SIGMA_BAND) {
        return false;
    }
    state->sigma *= change;
    set_v(state);
    anderson_forget(&state->anderson);
    state->residual = INFINITY;
    return true;
}

/* Sets f from v and s, and returns its norm. */
static double find_change(const State *state) {
    const Program *program = &state->program;
    const int64_t length = program->space->length;
    const Vector y = state->iterate.primal_residual;
    const double *s = state->iterate.s;
    double *f = state->f;
    for (int64_t i = 0; i < length; i++) {
        f[i] = program->c[i] - 2 * s[i] + state->v[i];
    }
    gram_solve(&state->gram, f, 1 / state->sigma, state->iterate.y, y);
    array_combine(length, 1, program->c, -1, s, f);
    operator_add_adjoint(&program->a, -1, y, f);
    return sqrt(space_dot(program->space, f, f));
}

static bool is_done(const State *state) {
    const Kept *ray = &state->best.ray;
    return state->best.solution.error <= 0.9 * state->tolerance ||
           ray->error <= (ray->iteration == NO_ITERATION ? SURE_CONTRADICTION : SHARP_RAY);
}

/* This follows an exact split. A run of steps that the split bears out makes the next one longer. */
static void plan_run(State *state, double residual, bool ends_run, bool was_balanced) {
    if (isfinite(state->residual)) {
        const bool is_borne_out = residual <= BORNE_OUT * state->residual;
        state->run_length =
            is_borne_out ? MIN(LONGEST_RUN, state->run_length * 3 / 2 + 1) : state->run_length / 2;
    }
    if (ends_run) {
        anderson_skip(&state->anderson);
        state->residual = INFINITY;
    }
    state->run_left = was_balanced ? 0 : state->run_length;
    state->run_start = residual;
}

static Step step(void *self) {
    State *state = self;
    Space *space = state->program.space;
    const bool was_exact = state->exact != 0;
    const double gain_wanted = fmin(FALL_OF_A_RUN, 2 * state->progress->errors.worst / state->tolerance);
    const bool is_exact = state->run_left-- <= 0 || state->residual * gain_wanted < state->run_start;
    state->steps++;
    state->exact = is_exact;
    state->progress->cost += state->step_cost;
    bool was_balanced = false;
    if (is_exact) {
        space_split(space, state->v, state->iterate.s);
        measure_point(state);
        if (is_done(state)) {
            return STEP_FINAL;
        }
        was_balanced = state->steps >= state->next_balance && balance_sides(state);
    } else {
        space_split_nearby(space, state->v, state->iterate.s);
    }
    const double residual = find_change(state);
    if (is_exact) {
        plan_run(state, residual, !was_exact, was_balanced);
        state->progress->residual = fmin(state->progress->residual, residual);
    }
    if (state->ray_error < NEAR_RAY) {
        anderson_forget(&state->anderson);
    }
    if (!(residual <= SETBACK * state->residual) && state->anderson.count > 0) {
        anderson_retreat(&state->anderson, state->v);
    } else {
        anderson_step(&state->anderson, state->f, state->v);
        state->residual = residual;
    }
    const bool has_stalled = state->steps > 2 * state->last_gain + LEAST_PATIENCE || !isfinite(residual);
    return has_stalled ? STEP_FAILED : STEP_TAKEN;
}

/* v follows from x and s. No step reads the x that is set here, so a checkpoint changes none. */
static Status save(void *self, Checkpoint *checkpoint) {
    State *state = self;
    set_x(state);
    checkpoint->state.numbers[0] = state->sigma;
    return point_to_solution(&state->program, iterate_point(&state->iterate), &checkpoint->points[0]);
}

static Status extract(void *self, bool is_dropped, Findings *findings) {
    State *state = self;
    if (state->steps == 0) {
        space_split(state->program.space, state->v, state->iterate.s);
        measure_point(state);
    }
    findings->advice = FIRST_ORDER_ADVICE;
    const bool has_ray = !is_dropped && state->best.ray.claim != CLAIM_NOTHING &&
                         state->best.solution.error > state->tolerance;
    TRY(has_ray ? kept_to_solution(&state->best.ray, &state->program, &findings->ray) : OK);
    return kept_to_solution(&state->best.solution, &state->program, &findings->solution);
}

static Status create(Context *context, Launch launch, void **self) {
    State *state = *self = pool_own(context, sizeof *state);
    TRY(agree(context));
    TRY(lay_out(context, launch, state));
    launch.progress->traced = state;
    report_first_order_heading(context);
    return start(state);
}

static void destroy(void *self) {
    State *state = self;
    gram_destroy(&state->gram);
    program_destroy(&state->program);
    pool_release(&state->pool);
}

static const TraceColumn TRACE[] = {{"sigma", offsetof(State, sigma)},
                                    {"residual", offsetof(State, residual)},
                                    {"exact", offsetof(State, exact)},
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

const Method SPLITTING = {.solver = &SOLVER, .trace = TRACE};
