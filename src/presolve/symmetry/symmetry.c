/* Restricts a problem to the Jordan algebra that its symmetry leaves; see averaging.h. Rank 0 looks for it,
 * and maps points both ways. It does so only within a share of what the solve is to cost. The blocks must
 * have been split, or both that cost and the search would be those of a far larger problem. */
#include "presolve/step.h"
#include "presolve/symmetry/averaging.h"

#include "base/rates.h"

#include <string.h>

/* These are shares of the solve's rough cost. */
static const double SHARE_TO_SEE_PROMISE = 0.03;
static const double SHARE_IN_ALL = 0.3;

static const double LEAST_PASSES = 4; /* over the data */
static const double LEAST_SQUARES = 3;
static const double BYTES_PER_CELL = 150; /* The peak comes when both sides are postsolved. */
static const double BYTES_PER_ENTRY = 200;
static const double MOST_SHARE = 0.8; /* There may be so many classes for each row or cell. */
static const double LEAST_GAIN = 1.5;
static const double TOLERANCE_SHARE = 0.5;
static const int SEARCHER = 0;

typedef struct {
    Pool pool;
    void *doubling;         /* This is the state of DOUBLE_STEP, or NULL. */
    Averaging averaging;    /* Only rank 0 has this. */
    int64_t constraints[2]; /* The first counts the given problem's, and the second the reduced one's. */
} Symmetry;

static void destroy(void *state) {
    Symmetry *self = state;
    averaging_destroy(&self->averaging);
    pool_release(&self->pool);
}

typedef struct {
    double given; /* A solve of the problem as it is costs this. */
    double least; /* This is the least of that and of a form that is left open. */
} Costs;

/* The costs stay 0 unless there is the room and the time to look. */
static Status appraise(Context *context, PresolveRules rules, const Stage *stage, Costs *costs) {
    const Problem *problem = &stage->problem;
    const double entries = comm_sum(context, (double)problem->entries.count);
    const double m = (double)problem->constraint_count;
    const double first_passes = (COST_OF_LISTING_ENTRY + LEAST_PASSES * COST_OF_A_LABEL) * entries;
    double cells = 0;
    double most = m * m * m;
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        cells += (double)dimension_of(*spec) * (spec->kind == CONE_HERMITIAN ? 2 : 1);
        most +=
            COST_NT_CUBE * (double)dimension_of(*spec) * (traits_of(spec->kind)->is_matrix ? spec->order : 1);
    }
    if (m == 0 || TYPICAL_ITERATIONS * most < COST_OF_A_MOMENT || cells + entries > INT32_MAX / 4 ||
        BYTES_PER_CELL * cells + BYTES_PER_ENTRY * entries > rules.structure.most_bytes) {
        return OK;
    }
    double given = 0;
    TRY(rules.appraiser.cost(rules.appraiser.data, problem, true, &given));
    const double least = stage->deferred_cost > 0 ? MIN(given, stage->deferred_cost) : given;
    if (SHARE_TO_SEE_PROMISE * least >= first_passes + COST_NEGLIGIBLE &&
        SHARE_IN_ALL * least >= LEAST_SQUARES * cost_of_a_square(problem)) {
        *costs = (Costs){given, least};
    }
    return OK;
}

/* The two copies of a doubled row are always alike, and count as one. */
static Budget budget_for(const Problem *problem, double cost) {
    Budget budget = {SHARE_TO_SEE_PROMISE * cost, .in_all = SHARE_IN_ALL * cost};
    for (const BlockSpec *spec = problem->blocks; spec < problem->blocks + problem->block_count; spec++) {
        const bool has_rows = shares_classes(spec->kind) || spec->kind == CONE_HERMITIAN;
        budget.most_row_classes += has_rows ? MOST_SHARE * spec->order : 0;
        budget.most_classes += MOST_SHARE * (double)dimension_of(*spec);
    }
    return budget;
}

/* Gives every rank its share of what rank 0 has made. */
static Status share_reduced(Context *context, const Problem *like, Problem *whole, Problem *reduced) {
    comm_broadcast(context, &whole->constraint_count, sizeof whole->constraint_count, 0);
    problem_create(context, like, whole->constraint_count, whole->block_count, reduced);
    TRY(agree(context));
    if (context->rank == 0) {
        memcpy(reduced->blocks, whole->blocks, (size_t)whole->block_count * sizeof *whole->blocks);
    }
    comm_broadcast(context, reduced->blocks, (size_t)whole->block_count * sizeof *reduced->blocks, 0);
    TRY(range_collect(context, constraint_range(context, reduced), whole->b,
                      context->rank == 0 ? whole->constraint_count : 0, reduced->b));
    reduced->entries = whole->entries;
    whole->entries = (Entries){0};
    return problem_settle(context, reduced);
}

static Status look(Context *context, const Problem *problem, Budget budget, Symmetry *self,
                   Problem *reduced) {
    SCOPED(pool_release) Pool scratch = {.context = context};
    SCOPED(entries_free) Entries all = {0};
    SCOPED(problem_free) Problem whole = {0};
    Problem given = *problem;
    given.b = NEW(&scratch, double, problem->constraint_count);
    given.blocks = NEW(&self->pool, BlockSpec, problem->block_count);
    TRY(context->size > 1 ? entries_send(context, &problem->entries, to_rank, &SEARCHER, &all)
                          : context->error);
    given.entries = context->size > 1 ? all : given.entries;
    memcpy(given.blocks, problem->blocks, (size_t)problem->block_count * sizeof *given.blocks);
    range_gather(context, constraint_range(context, problem), problem->b, sizeof *given.b, given.b);
    if (context->rank == 0) {
        averaging_create(&self->pool, &given, budget, &self->averaging, &whole);
    }
    TRY(agree(context));
    comm_broadcast(context, &whole.block_count, sizeof whole.block_count, 0);
    return whole.block_count > 0 ? share_reduced(context, problem, &whole, reduced) : OK;
}

static Status look_at_real_form(Context *context, const Problem *problem, Budget budget, Symmetry *self,
                                Problem *reduced) {
    if (!problem_has_cone(problem, CONE_HERMITIAN)) {
        return look(context, problem, budget, self, reduced);
    }
    Stage doubled = {0};
    if (problem_copy(context, problem, &doubled.problem) == OK &&
        DOUBLE_STEP.apply(&self->pool, (PresolveRules){0}, &doubled, &self->doubling) == OK) {
        look(context, &doubled.problem, budget, self, reduced);
    }
    problem_free(&doubled.problem);
    return context->error;
}

static Status apply(Pool *pool, PresolveRules rules, Stage *stage, void **state) {
    Context *context = pool->context;
    const Problem *problem = &stage->problem;
    Costs costs = {0, 0};
    TRY(rules.structure.symmetry ? appraise(context, rules, stage, &costs) : OK);
    if (costs.least == 0) {
        return OK;
    }
    if (rules.structure.waits) {
        stage->deferred_cost = costs.least;
        return OK;
    }
    SCOPED(problem_free) Problem reduced = {0};
    Symmetry *self = *state = pool_own(context, sizeof *self);
    double new_cost = costs.given;
    TRY(agree(context));
    TRY(look_at_real_form(context, problem, budget_for(problem, costs.least), self, &reduced));
    TRY(reduced.block_count > 0 ? cost_once_split(context, rules, &reduced, true, &new_cost) : OK);
    if (LEAST_GAIN * new_cost > costs.given) {
        destroy(self);
        *state = NULL;
        return OK;
    }
    self->constraints[0] = problem->constraint_count;
    self->constraints[1] = reduced.constraint_count;
    stage->units.origins = NULL;
    stage_decompose(context, "symmetry", TOLERANCE_SHARE, &reduced, stage);
    return OK;
}

/* Brings the point to rank 0, and replaces it there. */
static Status map_point(Context *context, const Symmetry *self, bool is_postsolve, Solution *solution) {
    SCOPED(pool_release) Pool pool = {.context = context};
    const Range old = range_of(context, self->constraints[is_postsolve]);
    const Range new = range_of(context, self->constraints[!is_postsolve]);
    Solution from = {NEW(&pool, double, old.total), .claim = solution->claim};
    Solution to = {.y = NEW(&pool, double, new.total)};
    TRY(entries_send(context, &solution->x, to_rank, &SEARCHER, &solution->x));
    TRY(entries_send(context, &solution->s, to_rank, &SEARCHER, &solution->s));
    range_gather(context, old, solution->y, sizeof *from.y, from.y);
    from.x = solution->x;
    from.s = solution->s;
    if (context->rank == 0) {
        (is_postsolve ? averaging_postsolve : averaging_forward)(context, &self->averaging, &from, &to);
    }
    entries_free(&from.x);
    entries_free(&from.s);
    solution->x = to.x;
    solution->s = to.s;
    comm_broadcast(context, to.y, (size_t) new.total * sizeof *to.y, 0);
    return range_take(context, new, to.y, &solution->y);
}

static Status postsolve(Context *context, const void *state, Judge judge, Solution *solution) {
    const Symmetry *self = state;
    TRY(map_point(context, self, true, solution));
    return self->doubling ? DOUBLE_STEP.postsolve(context, self->doubling, judge, solution) : OK;
}

static Status forward(Context *context, const void *state, Solution *solution) {
    const Symmetry *self = state;
    TRY(self->doubling ? DOUBLE_STEP.forward(context, self->doubling, solution) : OK);
    return map_point(context, self, false, solution);
}

const PresolveStep SYMMETRY_STEP = {
    .apply = apply, .postsolve = postsolve, .forward = forward, .destroy = destroy};
