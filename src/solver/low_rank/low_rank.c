/* X = RR' with few columns (Burer and Monteiro), for a block with a fixed diagonal. The rows of R then lie on
 * spheres, where a trust-region Newton method converges fast (Journee, Bach, Absil and Sepulchre). Other
 * constraints go into an augmented Lagrangian; see spheres.h.
 *
 * At a minimum the multipliers give a slack S with SR = 0. If S + tI has a sparse Cholesky factor, the gap is
 * nt. If it has none though the gradient is small, R needs more columns. */
#include "solver/report.h"

#include "base/array.h"
#include "base/rates.h"
#include "solver/low_rank/columns.h"
#include "verify/verify.h"

#include <math.h>

static const double FORCING = 0.1; /* Conjugate gradients stop at this share of the gradient. */
static const double FIRST_PENALTY = 10;
static const double MOST_PENALTY = 1e8;

/* The shift t gets the first share of the tolerance, and each other part of the gap gets the second. */
static const double SHARE_OF_SHIFT = 0.4;
static const double SHARE_OF_REST = 0.1;

/* The first look at the columns, and the first at which they may be too few, by the mean row's gradient. */
static const double FIRST_LOOK = 1e-2;
static const double FIRST_GROWTH = 1e-4;

static const double COPIES = 8; /* The solver holds so many copies of U. */

enum {
    MOST_PRODUCTS = 2000, /* One step takes no more. */
    TYPICAL_PRODUCTS = 10,
    LEAST_STEPS = 25,
    MOST_FAILED_PROOFS = 8,
    PATIENCE = 300,
};

typedef struct {
    Pool pool;
    Launch launch;
    const Problem *problem;
    double tolerance;
    Progress *progress;
    FixedDiagonal form;
    Spheres spheres;
    ColumnHistory history;
    Solution proven;

    double radius;
    double next_look;      /* a gradient */
    double last_violation; /* The sides had this at the last update of their weights. */
    double caution;        /* The gradient may understate the gap by this factor. */
    int failed_proofs;
    int fruitless;

    double columns;
    double products;
    double gradient;
} State;

static double product_cost(const FixedDiagonal *form, int ranks, int columns) {
    const Range rows = fixed_diagonal_rows(form, ranks, 0);
    const int parts = traits_of(form->problem->blocks->kind)->parts;
    const double in_a_row = COST_TALL_ENTRY * parts * form->entries / (double)rows.total +
                            COST_TALL_NUMBER * (1 + 0.3 * form->side_count);
    return in_a_row * (double)rows.count * columns * parts + 3 * COST_HOP * log2(ranks);
}

static Status analyse(Pool *pool, const SolverInput *input, Estimate *estimate) {
    const int ranks = input->plan.ranks;
    FixedDiagonal *form = NEW(pool, FixedDiagonal, 1);
    double *bytes = NEW(pool, double, ranks);
    *estimate = (Estimate){.least_steps = LEAST_STEPS, .ranks = ranks, .plan = form};
    TRY(agree(pool->context));
    TRY(fixed_diagonal_find(pool, input->plan.problem, form, &estimate->obstacle));
    if (estimate->obstacle) {
        return OK;
    }
    const int columns = first_columns(input->plan.problem);
    estimate->start_cost = COST_OF_LAYING_OUT_ENTRY * form->entries;
    estimate->step_cost = TYPICAL_PRODUCTS * product_cost(form, ranks, columns);
    const double row_bytes =
        sizeof(double) * (double)columns * traits_of(input->plan.problem->blocks->kind)->parts;
    for (int rank = 0; rank < ranks; rank++) {
        const Range rows = fixed_diagonal_rows(form, ranks, rank);
        bytes[rank] = row_bytes * ((COPIES + form->side_count) * (double)rows.count + 3 * (double)rows.total);
    }
    estimate->elapsed_in_step = estimate->step_cost;
    return check_memory_beside(pool, input->plan, bytes, &estimate->memory);
}

static Status lay_out(Launch launch, State *state) {
    const SolverInput *input = launch.input;
    const Estimate *estimate = launch.estimate;
    Progress *progress = launch.progress;
    const double n = input->plan.problem->blocks->order;
    *state = (State){state->pool,
                     launch,
                     input->plan.problem,
                     input->tolerance,
                     progress,
                     *(const FixedDiagonal *)estimate->plan,
                     .radius = sqrt(n) / 4,
                     .next_look = FIRST_LOOK,
                     .last_violation = INFINITY,
                     .caution = 1};
    progress->degree = n;
    return fixed_diagonal_spread(&state->pool, &state->form);
}

static void load_weights(State *state, const Solution *point) {
    const FixedDiagonal *form = &state->form;
    const Range range = constraint_range(state->pool.context, form->problem);
    for (int k = 0; k < form->side_count; k++) {
        const int64_t i = form->sides[k].number - range.first;
        const bool is_here = i >= 0 && i < range.count && !confines(&form->sides[k]);
        state->spheres.weights[k] = is_here ? -point->y[i] * form->sides[k].scale / form->c_scale : 0;
    }
    comm_reduce(state->pool.context, state->spheres.weights, form->side_count, MPI_SUM);
}

/* What a gap is measured against, in the units of the form. DIMACS's 1 would be too much for small data. */
static double gap_unit(const State *state) {
    return fmin(1 / state->form.c_scale, (double)state->form.pattern.rows.total) +
           2 * fabs(state->spheres.objective);
}

/* No finite multiplier of a confining side makes the slack semidefinite, and its flaw falls as that grows.
 * This one is as large as the rounding of the gap allows. */
static double confining_weight(const State *state) {
    return SHARE_OF_REST / 2 * state->tolerance * gap_unit(state) /
           (SUM_ROUNDING * (double)state->form.pattern.rows.total);
}

static double error_of_side(const State *state, int k) {
    const Spheres *spheres = &state->spheres;
    const SideConstraint *side = &state->form.sides[k];
    const double error = fabs(spheres->errors[k]);
    const double *row = spheres->weight_rows + (int64_t)k * spheres->tall.width;
    const double weight =
        confines(side) ? sqrt(array_dot(spheres->tall.width, row, row)) + confining_weight(state) * error
                       : fabs(spheres->weights[k]);
    const double size = fmin(1 / fabs(side->scale), 1e-2) + fabs(side->b);
    return fmax(2 * (confines(side) ? error * error : error) / size,
                weight * error / gap_unit(state) / SHARE_OF_REST);
}

/* An estimate of what a proof would show. */
static double estimate_error(State *state) {
    const Spheres *spheres = &state->spheres;
    const Problem *problem = state->problem;
    const double n = problem->blocks->order;
    const double gap = state->caution * sqrt(n) * spheres->gradient_norm;
    double of_sides = 0;
    for (int k = 0; k < state->form.side_count; k++) {
        of_sides = fmax(of_sides, error_of_side(state, k));
    }
    const double cx = state->form.c_scale * spheres->objective;
    Progress *progress = state->progress;
    progress->gap = state->form.c_scale * gap;
    progress->errors = solution_errors(problem, &(Scales){0},
                                       (Norms){cx, cx - progress->gap, cx - (cx - progress->gap),
                                               progress->gap, .primal_residual = of_sides});
    state->columns = spheres->tall.columns;
    state->gradient = spheres->gradient_norm / sqrt(n);
    return fmax(of_sides, gap / gap_unit(state) / SHARE_OF_SHIFT);
}

static Status start(State *state) {
    const Start *given = state->launch.start;
    const Solution *point = given->kind == START_COLD ? NULL : &given->stored.points[0];
    const SolverState *record = given->kind == START_RESUMED ? &given->stored.state : NULL;
    const Problem *problem = state->problem;
    SCOPED(pool_release) Pool pool = {.context = state->pool.context};
    BlockFactor factor = {0};
    TRY(point ? block_factor_gather(&pool, problem, point, 0, &factor) : OK);
    TRY(columns_start(&state->form, &factor, record != NULL, &state->spheres));
    if (point && factor.columns > 0) {
        load_weights(state, point);
    }
    state->spheres.penalty = record ? fmax(FIRST_PENALTY, record->numbers[0]) : FIRST_PENALTY;
    state->radius = record && record->numbers[1] > 0 ? record->numbers[1] : state->radius;
    spheres_evaluate(&state->spheres);
    estimate_error(state);
    return OK;
}

static Status fit_columns(State *state, Growth growth) {
    bool has_grown = false;
    TRY(columns_fit(&state->spheres, growth, &state->history, &has_grown));
    if (has_grown) {
        state->radius = fmax(state->radius, 1);
        state->next_look = FIRST_GROWTH;
    }
    return OK;
}

/* With the shift t, and a further one in the problem's own units. */
static Status set_dual(const State *state, double further, Solution *solution) {
    const Spheres *spheres = &state->spheres;
    const Range rows = state->form.pattern.rows;
    const double shift = SHARE_OF_SHIFT * state->tolerance * gap_unit(state) / (double)rows.total;
    double weights[MOST_SIDE_CONSTRAINTS];
    for (int k = 0; k < state->form.side_count; k++) {
        weights[k] = confines(&state->form.sides[k])
                         ? confining_weight(state)
                         : spheres->weights[k] + spheres->penalty * spheres->errors[k];
    }
    double *own = spheres->model.residual;
    for (int64_t i = 0; i < rows.count; i++) {
        own[i] = spheres->multipliers[i] - shift;
    }
    return fixed_diagonal_dual(&state->form, own, weights, further, solution);
}

static Status judge(const State *state, Solution *solution, Verdict *verdict) {
    const PlanRequest *plan = &state->launch.input->plan;
    const OwnershipRequest layout = plan_one_pass(state->problem, &plan->options, plan->ranks);
    TRY(columns_to_factor(&state->spheres, &solution->factor));
    TRY(set_dual(state, 0, solution));
    return verify(state->pool.context, state->problem, solution,
                  (VerifySettings){state->tolerance, layout, false}, verdict);
}

/* A first failure may only want a smaller gradient. After that, U may be at a saddle. */
static Status try_to_prove(State *state) {
    Context *context = state->pool.context;
    SCOPED(solution_free) Solution candidate = {0};
    Verdict verdict;
    solution_create(context, state->problem, &candidate);
    TRY(agree(context));
    TRY(judge(state, &candidate, &verdict));
    bool may_be_outside = false;
    for (int k = 0; k < state->form.side_count; k++) {
        may_be_outside |= confines(&state->form.sides[k]);
    }
    if (verdict.outcome == OUTCOME_OPTIMAL && (verdict.errors.dimacs[3] == 0 || may_be_outside)) {
        state->progress->errors = verdict.errors;
        state->proven = candidate;
        candidate = (Solution){0};
        return OK;
    }
    state->failed_proofs++;
    state->fruitless = 0;
    state->caution *= state->failed_proofs % 2 == 1 ? 5 : 1;
    return state->failed_proofs % 2 == 0 ? fit_columns(state, GROW_NOW) : OK;
}

static void take_newton_step(State *state, double error, double *before, double *change) {
    Spheres *spheres = &state->spheres;
    const int64_t length = spheres->tall.length;
    const double value = spheres->value;
    const double forcing = fmax(FORCING, fmin(0.7, state->tolerance / error / 2));
    const Descent descent = descend_in_region(&spheres->model, state->radius, forcing, MOST_PRODUCTS, change);
    array_copy(length, spheres->u, before);
    array_add(length, 1, change, spheres->u);
    spheres_evaluate(spheres);
    const double rounding = 1e-13 * (fabs(value) + (double)state->form.pattern.rows.total);
    const double agreement = (value - spheres->value + rounding) / (descent.decrease + rounding);
    if (!(agreement > 0.1)) {
        array_copy(length, before, spheres->u);
        spheres_evaluate(spheres);
    }
    if (!(agreement > 0.25)) {
        state->radius /= 4;
    } else if (agreement > 0.75 && descent.is_at_boundary) {
        state->radius *= 2;
    }
    state->products = descent.products;
    state->progress->cost +=
        (descent.products + 3) * product_cost(&state->form, state->pool.context->size, spheres->tall.columns);
}

/* Once the gradient is small beside what the sides' errors add to it. */
static void update_weights(State *state) {
    Spheres *spheres = &state->spheres;
    const double violation = sqrt(array_dot(state->form.side_count, spheres->errors, spheres->errors));
    if (spheres->gradient_norm < FORCING * spheres->penalty * violation) {
        spheres_update_weights(spheres);
        spheres->penalty =
            fmin(MOST_PENALTY, spheres->penalty * (violation > state->last_violation / 3 ? 3 : 1));
        state->last_violation = violation;
        spheres_evaluate(spheres);
    }
}

static Status advance(State *state) {
    SCOPED(pool_release) Pool pool = {.context = state->pool.context};
    Progress *progress = state->progress;
    double *before = tall_new(&pool, &state->spheres.tall, false);
    double *change = tall_new(&pool, &state->spheres.tall, false);
    TRY(agree(pool.context));
    update_weights(state);
    take_newton_step(state, estimate_error(state), before, change);
    const double error = estimate_error(state);
    state->fruitless = error < 0.9 * progress->error ? 0 : state->fruitless + 1;
    progress->error = fmin(progress->error, error);
    if (error <= state->tolerance) {
        return try_to_prove(state);
    }
    if (state->gradient < state->next_look) {
        state->next_look = state->gradient / 5;
        return fit_columns(state, state->gradient < FIRST_GROWTH ? GROW_IF_FULL : GROW_NEVER);
    }
    return OK;
}

static Step step(void *self) {
    State *state = self;
    if (advance(state) != OK || state->failed_proofs == MOST_FAILED_PROOFS || state->fruitless == PATIENCE) {
        return STEP_FAILED;
    }
    return state->proven.y ? STEP_FINAL : STEP_TAKEN;
}

static Status store_without_slack(const State *state, Solution *point) {
    TRY(set_dual(state, 0, point));
    point->s.count = 0;
    point->lacks_rank_ones = false;
    return columns_to_factor(&state->spheres, &point->factor);
}

static Status save(void *self, Checkpoint *checkpoint) {
    const State *state = self;
    checkpoint->state.numbers[0] = state->spheres.penalty;
    checkpoint->state.numbers[1] = state->radius;
    return store_without_slack(state, &checkpoint->points[0]);
}

/* Short of a proof, the slack is moved into the cone, so that the dual objective is still a bound. */
static Status extract(void *self, bool is_dropped, Findings *findings) {
    State *state = self;
    Solution *solution = &findings->solution;
    findings->advice = &FIRST_ORDER_ADVICE;
    /* The diagonal is met exactly, and its multipliers can shift the slack inside. Other constraints are not.
     */
    findings->signs.has_interior[PRIMAL] = state->form.side_count == 0;
    findings->signs.has_interior[DUAL] = true;
    if (is_dropped) {
        TRY(store_without_slack(state, solution));
        return solution_set_slack(state->pool.context, state->problem, 1, solution);
    }
    if (state->proven.y) {
        solution_free(solution);
        *solution = state->proven;
        state->proven = (Solution){0};
        return OK;
    }
    Verdict verdict;
    TRY(judge(state, solution, &verdict));
    return isfinite(verdict.s_outside) && verdict.outcome != OUTCOME_OPTIMAL
               ? set_dual(state, verdict.s_outside, solution)
               : OK;
}

static Status create(Context *context, Launch launch, void **self) {
    State *state = *self = pool_own(context, sizeof *state);
    TRY(agree(context));
    TRY(lay_out(launch, state));
    launch.progress->traced = state;
    report_first_order_heading(context);
    return start(state);
}

static void destroy(void *self) {
    State *state = self;
    solution_free(&state->proven);
    spheres_destroy(&state->spheres);
    pool_release(&state->pool);
}

static const TraceColumn TRACE[] = {{"columns", offsetof(State, columns)},
                                    {"products", offsetof(State, products)},
                                    {"gradient", offsetof(State, gradient)},
                                    {"radius", offsetof(State, radius)},
                                    {0}};

static const Solver SOLVER = {.is_first_order = true,
                              .analyse = analyse,
                              .create = create,
                              .step = step,
                              .assess = assess_first_order_step,
                              .save = save,
                              .extract = extract,
                              .destroy = destroy};

const Method LOW_RANK = {.solver = &SOLVER, .trace = TRACE};
