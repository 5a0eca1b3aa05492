/* Dual ADMM (Povh, Rendl and Wiegele; Wen, Goldfarb and Yin), with Anderson's acceleration. The state is one
 * element v, and a step is
 *
 *     s = v+,  x = sigma (s - v),  y = (AA')^-1 ((b - Ax) / sigma + A(c - s)),  v += c - A'y - s.
 *
 * Most steps take v+ only to first order about the last exact split, for as long as the next exact one bears
 * them out. If there is no solution, sigma follows the side that grows, and soon makes it a ray. */
#include "solver/first_order.h"

#include "base/array.h"
#include "base/rates.h"
#include "linalg/iterative/anderson.h"
#include "solver/admm/balance.h"
#include "solver/admm/hidden_face.h"
#include "solver/report.h"

#include <limits.h>
#include <math.h>

static const double SETBACK = 2;        /* A leap is taken back if the residual grows by this factor. */
static const double BORNE_OUT = 1.5;    /* the most that an exact split may raise it */
static const double FALL_OF_A_RUN = 30; /* Beyond this fall in the residual, the first order says little. */

/* Near a ray f tends to a constant, and acceleration, which makes |f| least, would see only half the digits.
 */
static const double NEAR_RAY = 1e-6;
static const double SHARP_RAY = 1e-15;
static const double LEAST_CONTRADICTION = 1e-9; /* It is measured in b, which has norm 1. */
static const double SURE_CONTRADICTION = 1e-10; /* its violation, which no step would lower */

/* A hidden face is sought once a doubling of the steps has not cut the residual to this share. */
static const double CRAWL = 0.1;

/* Vectors of the space, with the history as ten. */
static const double COPIES = 26;

enum {
    LONGEST_RUN = 30,
    LEAST_STEPS = 30,
    LEAST_PATIENCE = 2000,
    FIRST_BALANCE = 20,
    FIRST_REVIEW = 100,
};

typedef struct {
    Pool pool;
    FirstOrder base;
    double step_cost;
    Anderson anderson;
    double *v;
    double *f;

    Balance balance;
    int run_length; /* So many steps to first order lie between two exact ones. */
    int run_left;
    double ray_error;     /* It is that of the last point that was measured. */
    double dual_residual; /* So is this length. */
    double run_start;     /* the residual of the last exact step */

    HiddenFace face;
    bool is_on_face;
    Solution
        before_face; /* This was the best point when it turned to the face, and is not created till then. */
    int next_review; /* The rate is judged at this step. It is INT_MAX once a face has been sought. */
    double reviewed_residual; /* It was the least at the last review. */

    double sigma;
    double residual; /* |f|, or infinity if there is none to compare with */
    double exact;
} State;

static Status analyse(Pool *pool, const SolverInput *input, Estimate *estimate) {
    TRY(first_order_analyse(pool, input, COPIES, estimate));
    estimate->least_steps = LEAST_STEPS;
    return OK;
}

/* Where b contradicts dependent rows, its part in the null space of A' is the proof. */
static void offer_contradiction(State *state) {
    const Program *program = &state->base.program;
    const Point ray = iterate_point(&state->base.iterate);
    const Vector seen = state->base.iterate.primal_residual;
    vector_copy(program->b, ray.y);
    for (int round = 0; round < 4; round++) {
        array_zero(program->space->length, state->f);
        operator_add_adjoint(&program->a, 1, ray.y, state->f);
        vector_fill(0, seen);
        gram_solve(&state->base.gram, state->f, 0, seen, seen);
        vector_add(-1, seen, ray.y);
    }
    if (vector_dot(program->b, ray.y) > LEAST_CONTRADICTION * fmax(LEAST_CONTRADICTION, vector_norm(ray.y))) {
        const Measures measures = measure_ray(&state->base.monitor, CLAIM_DUAL_RAY, ray);
        best_offer(&state->base.best, state->base.program.space, ray, &measures, NO_ITERATION);
    }
    vector_fill(0, ray.y);
}

static void set_v(const State *state) {
    array_combine(state->base.program.space->length, 1, state->base.iterate.s, -1 / state->sigma,
                  state->base.iterate.x, state->v);
}

static void set_x(const State *state) {
    array_combine(state->base.program.space->length, state->sigma, state->base.iterate.s, -state->sigma,
                  state->v, state->base.iterate.x);
}

/* The iteration then has another map. */
static void set_on_face(State *state, bool is_on_face) {
    state->is_on_face = is_on_face;
    state->base.last_gain = state->base.steps;
    state->residual = INFINITY;
    state->run_left = 0;
    anderson_forget(&state->anderson);
}

static Status seek_face(State *state) {
    int steps = 0;
    state->next_review = INT_MAX;
    const double bytes = HIDDEN_FACE_VECTORS * sizeof(double) * (double)state->base.program.space->length;
    if (!comm_all(state->pool.context, bytes <= state->base.launch.allowance.bytes)) {
        return OK;
    }
    TRY(hidden_face_find(&state->base.gram, &state->anderson, &state->face, &steps));
    state->base.launch.progress->cost += steps * state->step_cost;
    set_on_face(state, state->face.exposer.element);
    if (!state->is_on_face) {
        return OK;
    }
    state->base.launch.progress->turned_at = state->base.launch.progress->cost;
    log_line(state->pool.context, "%s", "      going on within a face: the constraints leave no interior");
    solution_create(state->pool.context, state->base.program.problem, &state->before_face);
    TRY(agree(state->pool.context));
    return point_to_solution(&state->base.program, state->base.best.solution.point, &state->before_face);
}

static Status review_rate(State *state) {
    const double residual = state->base.launch.progress->residual;
    const bool crawls = residual > CRAWL * state->reviewed_residual;
    state->reviewed_residual = residual;
    state->next_review *= 2;
    return crawls && state->base.best.ray.claim == CLAIM_NOTHING ? seek_face(state) : OK;
}

static Status start(State *state) {
    const Launch launch = state->base.launch;
    const Start *given = launch.start;
    const Solution *point = given->kind == START_COLD ? NULL : &given->stored.points[0];
    const SolverState *record = given->kind == START_RESUMED ? &given->stored.state : NULL;
    state->step_cost = launch.estimate->step_cost + state->base.gram.solve_cost;
    if (state->base.gram.is_factored) {
        offer_contradiction(state);
    } else if (LEAST_STEPS * state->step_cost > launch.allowance.cost) {
        launch.progress->obstacle = "solves with AA' are too dear";
        return OK;
    } else {
        log_line(state->pool.context, "%s",
                 "      solving with AA' by conjugate gradients: its factor is too large");
    }
    TRY(point ? point_from_solution(&state->base.program, point, iterate_point(&state->base.iterate)) : OK);
    state->sigma = record && record->numbers[0] > 0 ? record->numbers[0] : 1;
    state->balance = (Balance){record && record->numbers[2] > 0 ? record->numbers[2] : 1,
                               .next_step = point && !record ? 0 : FIRST_BALANCE};
    set_v(state);
    return record && record->numbers[1] > 0 ? seek_face(state) : OK;
}

static void split(State *state, bool is_exact) {
    Space *space = state->base.program.space;
    double *s = state->base.iterate.s;
    if (state->is_on_face) {
        hidden_face_split(&state->face, space, is_exact, state->v, s);
    } else if (is_exact) {
        space_split(space, state->v, s);
    } else {
        space_split_nearby(space, state->v, s);
    }
}

/* Where only one side meets the goal, its residual may be mere rounding, and the other side leads. */
static double dual_residual_to_balance(const State *state, const Errors *errors) {
    const double goal = first_order_goal(&state->base);
    const bool meets_dual = fmax(errors->dimacs[2], errors->own[DUAL]) <= goal;
    if (meets_dual != (fmax(errors->dimacs[0], errors->own[PRIMAL]) <= goal)) {
        return meets_dual ? 0 : INFINITY;
    }
    const double *residual = state->base.iterate.dual_residual;
    return sqrt(space_dot(state->base.program.space, residual, residual));
}

/* The part of f that A sees is the primal residual, so the dual one is least for the y that leaves it out. */
static void measure_point(State *state) {
    const Program *program = &state->base.program;
    const Space *space = program->space;
    Iterate *iterate = &state->base.iterate;
    set_x(state);
    array_combine(space->length, 1, program->c, -1, iterate->s, state->f);
    gram_solve(&state->base.gram, state->f, 0, iterate->y, iterate->y);
    const Measures measures = state->is_on_face
                                  ? hidden_face_measure(&state->face, state->sigma, &state->base)
                                  : first_order_measure(&state->base);
    state->dual_residual = dual_residual_to_balance(state, &measures.errors);
    state->ray_error = fmin(measures.error[CLAIM_PRIMAL_RAY], measures.error[CLAIM_DUAL_RAY]);
    first_order_note_error(&state->base, fmin(state->base.best.solution.error, state->base.best.ray.error));
}

/* A new sigma keeps both x and s. */
static bool balance_sides(State *state) {
    const Space *space = state->base.program.space;
    const Iterate *iterate = &state->base.iterate;
    const double x = sqrt(space_dot(space, iterate->x, iterate->x));
    const double s = sqrt(space_dot(space, iterate->s, iterate->s));
    const double change = balance_revise(&state->balance, state->base.steps, x / state->sigma, s);
    if (change == 1) {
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
    const Program *program = &state->base.program;
    const int64_t length = program->space->length;
    const Vector y = state->base.iterate.primal_residual;
    const double *s = state->base.iterate.s;
    double *f = state->f;
    for (int64_t i = 0; i < length; i++) {
        f[i] = program->c[i] - 2 * s[i] + state->v[i];
    }
    gram_solve(&state->base.gram, f, 1 / state->sigma, state->base.iterate.y, y);
    array_combine(length, 1, program->c, -1, s, f);
    operator_add_adjoint(&program->a, -1, y, f);
    return sqrt(space_dot(program->space, f, f));
}

static bool is_done(const State *state) {
    const Kept *ray = &state->base.best.ray;
    return state->base.best.solution.error <=
               (state->is_on_face ? hidden_face_goal : first_order_goal)(&state->base) ||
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
    if (state->base.steps >= state->next_review && state->run_left <= 0 && review_rate(state) != OK) {
        return STEP_FAILED;
    }
    const bool was_exact = state->exact != 0;
    const double gain_wanted = fmin(FALL_OF_A_RUN, 2 * state->base.launch.progress->errors.worst /
                                                       state->base.launch.input->tolerance);
    const bool is_exact = state->run_left-- <= 0 || state->residual * gain_wanted < state->run_start;
    state->base.steps++;
    state->exact = is_exact;
    state->base.launch.progress->cost += state->step_cost + (is_exact ? state->base.gram.solve_cost : 0);
    bool was_balanced = false;
    split(state, is_exact);
    if (is_exact) {
        measure_point(state);
        if (is_done(state)) {
            return STEP_FINAL;
        }
        was_balanced = state->base.steps >= state->balance.next_step && balance_sides(state);
    }
    const double residual = find_change(state);
    if (is_exact) {
        plan_run(state, residual, !was_exact, was_balanced);
        balance_note(&state->balance, residual, state->dual_residual);
        first_order_note_residual(&state->base, residual);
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
    /* On a face the lift's rounding limits the error. The whole cone may still give more digits. */
    if (state->is_on_face && first_order_has_stalled(&state->base, LEAST_PATIENCE)) {
        set_on_face(state, false);
    }
    return first_order_has_stalled(&state->base, LEAST_PATIENCE) || !isfinite(residual) ? STEP_FAILED
                                                                                        : STEP_TAKEN;
}

/* v follows from x and s. No step reads the x that is set here, so a checkpoint changes none. */
static Status save(void *self, Checkpoint *checkpoint) {
    State *state = self;
    set_x(state);
    checkpoint->state.numbers[0] = state->sigma;
    checkpoint->state.numbers[1] = state->is_on_face;
    checkpoint->state.numbers[2] = state->balance.bias;
    return point_to_solution(&state->base.program, iterate_point(&state->base.iterate),
                             &checkpoint->points[0]);
}

static Status extract(void *self, bool is_dropped, Findings *findings) {
    State *state = self;
    if (state->base.steps == 0) {
        split(state, true);
        measure_point(state);
    }
    findings->signs.took[FALLBACK_HIDDEN_FACE] = state->face.exposer.element;
    findings->start = state->before_face;
    state->before_face = (Solution){0};
    findings->advice = &FIRST_ORDER_ADVICE;
    const bool has_ray = !is_dropped && state->base.best.ray.claim != CLAIM_NOTHING &&
                         state->base.best.solution.error > state->base.launch.input->tolerance;
    TRY(has_ray ? kept_to_solution(&state->base.best.ray, &state->base.program, &findings->ray) : OK);
    return kept_to_solution(&state->base.best.solution, &state->base.program, &findings->solution);
}

static Status create(Context *context, Launch launch, void **self) {
    State *state = *self = pool_own(context, sizeof *state);
    TRY(agree(context));
    *state = (State){state->pool, .next_review = FIRST_REVIEW, .reviewed_residual = INFINITY, .sigma = 1,
                     .residual = INFINITY};
    TRY(first_order_create(&state->pool, launch, &state->base));
    const Space *space = state->base.program.space;
    state->anderson = anderson_make(&state->pool, space->length);
    state->v = space_new_vector(space, &state->pool);
    state->f = state->base.iterate.dual_residual;
    launch.progress->traced = state;
    TRY(agree(context));
    return start(state);
}

static void destroy(void *self) {
    State *state = self;
    solution_free(&state->before_face);
    pool_release(&state->face.pool);
    first_order_destroy(&state->base);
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
