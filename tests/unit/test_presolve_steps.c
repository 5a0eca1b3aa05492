/* On random problems that fall apart, have opposite columns and hold a square, a point of the last stage has
 * the same objectives once it is postsolved, and the forward map brings it back. */
#include "presolve/presolved.h"
#include "sample.h"
#include "verify/verify.h"

#include <math.h>

enum {
    M = 5,
    PAIRS = 3,
    SQUARE = 2, /* a block */
};

/* The first two coordinates of the square have one column, or are tied by two rows that are otherwise equal.
 */
static void add_square(Context *context, bool by_rows, Problem *problem) {
    const Entry by_columns[] = {
        {SQUARE, 1, 0, 0, .value = 3}, {SQUARE, 1, 2, 2, .value = -3}, {SQUARE, 2, 1, 1, .value = 2}};
    const Entry by_ties[] = {
        {SQUARE, M, 0, 0, .value = 1}, {SQUARE, M - 1, 2, 2, .value = 1}, {SQUARE, 2, 1, 1, .value = 2}};
    Entries *entries = &problem->entries;
    for (int64_t i = 0, count = entries->count; by_rows && i < count; i++) {
        Entry copy = entries->items[i];
        entries->items[i].value *= copy.matrix != M;
        if (copy.matrix++ == M - 1) {
            entries_append(context, entries, copy);
        }
    }
    for (int i = 0; i < COUNT_OF(by_ties) && context->rank == 0; i++) {
        entries_append(context, entries, by_rows ? by_ties[i] : by_columns[i]);
    }
}

/* The first scalars of the last two blocks are opposite. */
static void fill_problem(Context *context, Problem *problem) {
    const int32_t last = (int32_t)problem->block_count - 1;
    for (int matrix = 0; matrix <= M; matrix++) {
        const int64_t first = problem->entries.count;
        for (int block = 0; block < last - 1; block++) {
            add_random_entries(context, problem, block, matrix, block == SQUARE ? 0 : 0.04);
        }
        for (int32_t row = 0; row <= PAIRS; row++) {
            const double values[2] = {random_between(-1, 1), random_between(-1, 1)};
            if (context->rank == row % context->size) {
                entries_append(context, &problem->entries,
                               (Entry){last - 1, matrix, row, row, .value = values[0]});
                entries_append(context, &problem->entries,
                               (Entry){last, matrix, row, row, .value = -values[row == PAIRS]});
            }
        }
        const double size = pow(10, random_between(-3, 3));
        for (int64_t i = first; i < problem->entries.count; i++) {
            problem->entries.items[i].value *= size;
        }
    }
    add_square(context, random_between(0, 1) < 0.5, problem);
    CHECK(problem_settle(context, problem) == OK);
}

static void fill_point(Context *context, const Problem *problem, Solution *point) {
    CHECK(solution_create(context, problem, point) == OK);
    for (int i = 0; i < M; i++) {
        point->y[i] = random_between(-1, 1);
    }
    for (Side side = PRIMAL; side <= DUAL; side++) {
        Problem element = {.block_count = problem->block_count, .blocks = problem->blocks};
        for (int block = 0; block < problem->block_count; block++) {
            add_random_entries(context, &element, block, OBJECTIVE, 1);
        }
        *(side == PRIMAL ? &point->x : &point->s) = element.entries;
    }
    solution_trim(problem, point);
}

static Verdict verdict_on(Context *context, const Problem *problem, const Solution *point) {
    Verdict verdict;
    CHECK(verify(context, problem, point, (VerifySettings){1e-7, {context->size, 2, 4, SCALING_NT}, false},
                 &verdict) == OK);
    return verdict;
}

static void check_round_trip(Context *context, Equilibration equilibration) {
    double b[M];
    for (int i = 0; i < M; i++) {
        b[i] = random_between(-100, 100);
    }
    BlockSpec blocks[] = {{CONE_SYMMETRIC, 9, false},           {CONE_HERMITIAN, 6, false},
                          {CONE_SECOND_ORDER, 3, false},        {CONE_FREE, 4, false},
                          {CONE_NONNEGATIVE, PAIRS + 2, false}, {CONE_SYMMETRIC, PAIRS + 1, false}};
    Problem problem = {M, b, COUNT_OF(blocks), .blocks = blocks};
    fill_problem(context, &problem);
    SCOPED(presolved_destroy) Presolved presolved = {0};
    CHECK(presolve(context, &problem, (PresolveRules){.equilibration = equilibration}, &presolved) == OK);
    const Stage *stage = &presolved.stage;
    int pairs = 0;
    double unevenness = 0; /* of the square's first two coordinates, whose sum and difference round */
    for (int64_t block = 0; block < stage->problem.block_count; block++) {
        if (stage->problem.blocks[block].kind == CONE_ROTATED) {
            const double *weights = stage->units.weights.values + stage->units.weights.start[block];
            unevenness = fmax(weights[0] / weights[1], weights[1] / weights[0]);
        }
        pairs += stage->units.origins[block].twin_block == COUNT_OF(blocks) - 1
                     ? stage->problem.blocks[block].order
                     : 0;
    }
    CHECK(pairs == PAIRS && unevenness >= 1);

    SCOPED(solution_free) Solution point = {0};
    fill_point(context, &stage->problem, &point);
    const Verdict inner = verdict_on(context, &stage->problem, &point);
    CHECK(undo_presolve(context, &presolved, (Judge){0}, &point) == OK);
    const Verdict outer = verdict_on(context, &problem, &point);
    const double unit = stage->units.applied.x * stage->units.applied.s;
    CHECK_SMALL(outer.cx / unit - inner.cx, 1e-13);
    CHECK_SMALL(outer.by / unit - inner.by, 1e-13);

    CHECK(map_forward(context, &presolved, &point) == OK);
    const Verdict again = verdict_on(context, &stage->problem, &point);
    for (int i = 0; i < 6; i++) {
        CHECK_SMALL(again.errors.dimacs[i] - inner.errors.dimacs[i], fmax(1e-12, 1e-15 * unevenness));
    }
    entries_free(&problem.entries);
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    for (int trial = 0; trial < 20; trial++) {
        name_case("trial %d", trial);
        check_round_trip(context, trial % 2 ? EQUILIBRATE_BY_DATA : EQUILIBRATE_NEVER);
    }
}
