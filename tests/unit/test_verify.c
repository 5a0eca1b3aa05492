/* Verdicts on solutions that are right, and on solutions that are wrong in one way each. */
#include "harness.h"
#include "verify/verify.h"

#include <math.h>

enum {
    MATRIX,
    FREE,
    MOST_ENTRIES = 6,
};

typedef struct {
    const char *name;
    double b[2];
    double cost; /* of X_22, which no constraint meets */
    Claim claim;
    double y[2];
    Entry x[MOST_ENTRIES];
    Entry s[MOST_ENTRIES];
    Outcome outcome;
    int worst; /* the DIMACS error that shows the fault, from 1, or 0 */
} Case;

#define AT(row, column, value)                                                                               \
    { MATRIX, OBJECTIVE, row, column, value, .part = 0 }
#define OF_FREE(value)                                                                                       \
    { FREE, OBJECTIVE, 0, 0, value, .part = 0 }
#define BEST_X AT(0, 0, 1), AT(0, 1, -1), AT(1, 1, 1)
#define BEST_S AT(0, 0, 1), AT(0, 1, 1), AT(1, 1, 1)

/* min 2 X_01 + cost X_22, with X_00 + X_11 = b_0 and z = b_1. X has order 4, and z is free. */
static const Case CASES[] = {
    {"optimal", {2, 3}, 0, CLAIM_OPTIMAL, {-1, 0}, {BEST_X, OF_FREE(3)}, {BEST_S}, OUTCOME_OPTIMAL, 0},
    {"nearly",
     {2, 3},
     0,
     CLAIM_OPTIMAL,
     {-1, 0},
     {BEST_X, OF_FREE(3.00001)},
     {BEST_S},
     OUTCOME_NEAR_OPTIMAL,
     1},
    {"infeasible", {2, 3}, 0, CLAIM_OPTIMAL, {-1, 0}, {BEST_X}, {BEST_S}, OUTCOME_STALLED, 1},
    {"outside in an unused row",
     {2, 0},
     0,
     CLAIM_OPTIMAL,
     {-1, 0},
     {BEST_X, AT(3, 3, -1)},
     {BEST_S},
     OUTCOME_STALLED,
     2},
    {"outside between parts",
     {2, 0},
     0,
     CLAIM_OPTIMAL,
     {-1, 0},
     {BEST_X, AT(1, 2, 1)},
     {BEST_S},
     OUTCOME_STALLED,
     2},
    {"s does not match", {2, 0}, 1, CLAIM_OPTIMAL, {-1, 0}, {BEST_X}, {BEST_S}, OUTCOME_STALLED, 3},
    {"s outside", {2, 0}, -1, CLAIM_OPTIMAL, {-1, 0}, {BEST_X}, {BEST_S, AT(2, 2, -1)}, OUTCOME_STALLED, 4},
    {"s for a free variable",
     {2, 0},
     0,
     CLAIM_OPTIMAL,
     {-1, -1},
     {BEST_X},
     {BEST_S, OF_FREE(1)},
     OUTCOME_STALLED,
     4},
    {"a gap", {2, 0}, 0, CLAIM_OPTIMAL, {-1, 0}, {AT(0, 0, 2)}, {BEST_S}, OUTCOME_STALLED, 5},
    {"off by 1 in 1e9",
     {2, 1e9},
     0,
     CLAIM_OPTIMAL,
     {-1, 0},
     {BEST_X, OF_FREE(1e9 + 1)},
     {BEST_S},
     OUTCOME_OPTIMAL,
     0},
    {"outside by 2 beside 1e9",
     {2, 1e9},
     0,
     CLAIM_OPTIMAL,
     {-1, 0},
     {BEST_X, AT(2, 2, -2), OF_FREE(1e9)},
     {BEST_S},
     OUTCOME_STALLED,
     0},
    {"NaN in x", {2, 0}, 0, CLAIM_OPTIMAL, {-1, 0}, {BEST_X, AT(3, 3, NAN)}, {BEST_S}, OUTCOME_STALLED, 0},
    {"NaN in y", {2, 0}, 0, CLAIM_OPTIMAL, {-1, NAN}, {BEST_X}, {BEST_S}, OUTCOME_STALLED, 0},

    {"no x",
     {-1, 0},
     0,
     CLAIM_DUAL_RAY,
     {-1, 0},
     {{0}},
     {AT(0, 0, 1), AT(1, 1, 1)},
     OUTCOME_PRIMAL_INFEASIBLE,
     0},
    {"-A'y outside", {1, 0}, 0, CLAIM_DUAL_RAY, {1, 0}, {{0}}, {AT(0, 0, 1)}, OUTCOME_STALLED, 0},
    {"s is not -A'y", {-1, 0}, 0, CLAIM_DUAL_RAY, {-1, 0}, {{0}}, {AT(0, 0, 1)}, OUTCOME_STALLED, 0},
    {"-A'y meets z", {1, -1}, 0, CLAIM_DUAL_RAY, {0, -1}, {{0}}, {OF_FREE(1)}, OUTCOME_STALLED, 0},
    {"b'y < 0", {1, 0}, 0, CLAIM_DUAL_RAY, {-1, 0}, {{0}}, {AT(0, 0, 1), AT(1, 1, 1)}, OUTCOME_STALLED, 0},
    {"no y", {2, 0}, -1, CLAIM_PRIMAL_RAY, {0, 0}, {AT(2, 2, 1)}, {{0}}, OUTCOME_DUAL_INFEASIBLE, 0},
    {"x outside", {2, 0}, 1, CLAIM_PRIMAL_RAY, {0, 0}, {AT(2, 2, -1)}, {{0}}, OUTCOME_STALLED, 0},
    {"Ax is not 0", {2, 0}, 0, CLAIM_PRIMAL_RAY, {0, 0}, {BEST_X}, {{0}}, OUTCOME_STALLED, 0},

    {"interior",
     {2, 0},
     0,
     CLAIM_INTERIOR_X,
     {0, 0},
     {AT(0, 0, 1), AT(1, 1, 1), AT(2, 2, 1), AT(3, 3, 1)},
     {{0}},
     OUTCOME_STRICTLY_FEASIBLE,
     0},
    {"an unused row at 0",
     {2, 0},
     0,
     CLAIM_INTERIOR_X,
     {0, 0},
     {AT(0, 0, 1), AT(1, 1, 1), AT(2, 2, 1)},
     {{0}},
     OUTCOME_STALLED,
     0},
    {"no interior", {0, 0}, 0, CLAIM_NO_INTERIOR_X, {-1, 0}, {{0}}, {{0}}, OUTCOME_NO_INTERIOR, 0},
    {"the multipliers meet z", {0, 0}, 0, CLAIM_NO_INTERIOR_X, {-1, 1e-9}, {{0}}, {{0}}, OUTCOME_STALLED, 0},
    {"there is one", {1, 0}, 0, CLAIM_NO_INTERIOR_X, {-1, 0}, {{0}}, {{0}}, OUTCOME_STALLED, 0},
};

/* Deals the entries that are not zero to the ranks in turn. */
static void deal(Context *context, const Entry *given, int count, Entries *entries) {
    for (int i = context->rank; i < count; i += context->size) {
        CHECK(given[i].value == 0 || entries_append(context, entries, given[i]) == OK);
    }
}

static void check_case(Context *context, Case test) {
    const Entry data[] = {AT(0, 1, 1),
                          AT(2, 2, test.cost),
                          {MATRIX, 1, 0, 0, .value = 1},
                          {MATRIX, 1, 1, 1, .value = 1},
                          {FREE, 2, 0, 0, .value = 1}};
    BlockSpec blocks[] = {{CONE_SYMMETRIC, 4, false}, {CONE_FREE, 1, false}};
    Problem problem = {2, test.b, COUNT_OF(blocks), .blocks = blocks};
    Solution solution = {test.y, .claim = test.claim, .least_eigenvalue = 1e-6};
    deal(context, data, COUNT_OF(data), &problem.entries);
    deal(context, test.x, MOST_ENTRIES, &solution.x);
    deal(context, test.s, MOST_ENTRIES, &solution.s);
    CHECK(problem_settle(context, &problem) == OK);

    name_case("%s", test.name);
    Verdict verdict;
    const VerifySettings settings = {1e-7, {context->size, 1, 2, SCALING_NT}, false};
    CHECK(verify(context, &problem, &solution, settings, &verdict) == OK);
    CHECK(verdict.outcome == test.outcome);
    for (int i = 0; i < 6 && test.worst > 0; i++) {
        const double shown = verdict.errors.dimacs[test.worst - 1];
        CHECK(fabs(verdict.errors.dimacs[i]) <= shown && shown <= verdict.error);
    }
    entries_free(&problem.entries);
    entries_free(&solution.x);
    entries_free(&solution.s);
}

void run_tests(Context *context, Pool *pool) {
    (void)pool;
    for (int i = 0; i < COUNT_OF(CASES); i++) {
        check_case(context, CASES[i]);
    }
}
