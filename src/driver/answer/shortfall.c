#include "driver/answer/shortfall.h"

#include "base/comm/comm.h"
#include "base/rates.h"

#include <math.h>
#include <stdio.h>

/* A point with a larger error is not worth accepting. */
static const double USEFUL_ERROR = 1e-3;

static const double LEAST_SECONDS = 0.1; /* A launch takes about this. */

static const Advice ILL_POSED = {
    "the problem is probably ill-posed: a tiny change of its data moves its value far", BOUND_THE_VARIABLES,
    LIKE_THIS_SOLVE};
static const Advice INEXACT_RAY = {"there seems to be no solution, but in these units the ray that shows it "
                                   "rounds by more than the tolerance",
                                   "scale the data, or raise --tol", LIKE_THIS_SOLVE};
static const Advice FAR_OUT = {
    "the iterates ran far out, so a side probably has no interior, or the solution is huge beside the data",
    TAKE_MORE_DIGITS, LIKE_MORE_DIGITS};
static const Advice ROUNDING = {"doubles have fallen short: rounding spoils the last steps", TAKE_MORE_DIGITS,
                                LIKE_MORE_DIGITS};

static Cause find_cause(const Workspace *workspace) {
    const Result *result = workspace->result;
    const ProbeEnd end = result->refutation.probed.end;
    if (result->basis == BASIS_CHAIN || end == PROBE_REFUTES || end == PROBE_MEETS_A_GAP) {
        return CAUSE_ILL_POSED;
    }
    if (workspace->answer.has_inexact_ray) {
        return CAUSE_UNITS;
    }
    bool went_far = false;
    bool has_interiors = false;
    for (const RunReport *run = result->runs; run < result->runs + result->run_count; run++) {
        went_far |= run->signs.went_far;
        has_interiors |= run->signs.has_interior[PRIMAL] && run->signs.has_interior[DUAL];
    }
    return workspace->advice ? CAUSE_METHOD
                             : (went_far && !has_interiors ? CAUSE_NO_INTERIOR : CAUSE_ROUNDING);
}

/* Where more digits cannot be had, the point that there is may have to do. */
static void do_without_digits(const Result *result, const char *why, Shortfall *shortfall) {
    const double error = result->verdict.error;
    char *text = shortfall->next_step;
    if (error < USEFUL_ERROR) {
        snprintf(text, sizeof shortfall->next_step, "ask only for --tol %.0e, since %.800s",
                 pow(10, ceil(log10(error))), why);
    } else {
        snprintf(text, sizeof shortfall->next_step, "%s, since %.800s", BOUND_THE_VARIABLES, why);
    }
}

static Status cost_more_digits(Workspace *workspace, Shortfall *shortfall) {
    int method = 0;
    while (!method_at(workspace->shared.options, method).method->solver->takes_decimals) {
        method++;
    }
    const History *history = &workspace->history;
    if (history->runs[history->run_count - 1].method != method) {
        TRY(carry_out(workspace, &(Action){.kind = ACTION_ANALYSE,
                                           .method = method,
                                           .problem = GIVEN_PROBLEM,
                                           .role = ROLE_RESCUE,
                                           .tolerance_share = 1}));
    }
    const Run *run = &workspace->runs[history->run_count - 1];
    char why[MESSAGE_CAPACITY];
    if (run->estimate.obstacle) {
        do_without_digits(workspace->result, run->estimate.obstacle, shortfall);
        return OK;
    }
    if (!fits(&run->estimate.memory)) {
        describe_misfit(&run->estimate.memory, why);
        snprintf(shortfall->next_step, sizeof shortfall->next_step, "%s, on more nodes: %.800s",
                 TAKE_MORE_DIGITS, why);
    }
    shortfall->seconds = fmax(run->estimate.solve_cost, run->progress.cost) / COST_OF_A_SECOND;
    return OK;
}

static Status find_cost(Workspace *workspace, LikelyCost kind, Shortfall *shortfall) {
    Context *context = workspace->shared.context;
    double cost = 0;
    if (kind == LIKE_NEWTON_STEPS) {
        TRY(rough_cost_of_solve(context, workspace->shared.problem, context->size, &cost));
        shortfall->seconds = cost / COST_OF_A_SECOND;
    }
    return kind == LIKE_MORE_DIGITS ? cost_more_digits(workspace, shortfall) : OK;
}

/* Only rank 0 is sure to have a solver's advice. */
void explain_shortfall(Workspace *workspace) {
    static const Advice *const ADVICE[CAUSE_COUNT] = {[CAUSE_ILL_POSED] = &ILL_POSED,
                                                      [CAUSE_UNITS] = &INEXACT_RAY,
                                                      [CAUSE_NO_INTERIOR] = &FAR_OUT,
                                                      [CAUSE_ROUNDING] = &ROUNDING};
    Context *context = workspace->shared.context;
    Shortfall *shortfall = &workspace->result->shortfall;
    if (workspace->result->outcome != OUTCOME_STALLED && workspace->result->outcome != OUTCOME_NEAR_OPTIMAL) {
        return;
    }
    shortfall->cause = find_cause(workspace);
    const Advice *advice = shortfall->cause == CAUSE_METHOD ? workspace->advice : ADVICE[shortfall->cause];
    LikelyCost cost = advice->cost;
    snprintf(shortfall->explanation, sizeof shortfall->explanation, "%s", advice->cause);
    snprintf(shortfall->next_step, sizeof shortfall->next_step, "%s", advice->next_step);
    shortfall->seconds = clock_total(&context->clock);
    comm_broadcast(context, &cost, sizeof cost, 0);
    if (find_cost(workspace, cost, shortfall) != OK) { /* That must not cost the answer. */
        forgo(context, "the next step's time is not known");
    }
    shortfall->seconds = fmax(shortfall->seconds, LEAST_SECONDS);
    comm_broadcast(context, shortfall, sizeof *shortfall, 0);
}
