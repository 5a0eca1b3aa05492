#include "driver/policy/policy.h"

#include "driver/policy/recipes.h"
#include "driver/policy/thresholds.h"

#include <math.h>

/* Returns the run of the method on the problem, or NULL. */
static const RunRecord *run_of(const History *history, int method, int problem) {
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        if (run->method == method && run->problem == problem) {
            return run;
        }
    }
    return NULL;
}

static Action analyse(const Policy *policy, const History *history, int method, int problem) {
    const ProblemRecord *record = &history->problems[problem];
    const double share =
        policy->methods[method].is_first_order && is_recast(record->facts) ? SHARE_AFTER_RECASTING : 1;
    return (Action){.kind = ACTION_ANALYSE,
                    .method = method,
                    .problem = problem,
                    .role = method == policy->incumbent ? ROLE_INCUMBENT : ROLE_TRIAL,
                    .tolerance_share = share};
}

static Action presolve_by(Recipe recipe, bool is_first, bool wants_rough_cost) {
    return (Action){.kind = ACTION_PRESOLVE,
                    .recipe = recipe,
                    .is_first_of_recipe = is_first,
                    .most_open_cost = recipe.waiting >= FORM_WAITS ? SHORT_SOLVE : INFINITY,
                    .wants_rough_cost = wants_rough_cost};
}

static bool is_open(const RunRecord *run) {
    return run->is_possible && run->fits && run->state != RUN_ENDED && !run->was_dropped;
}

/* Returns what a trial may cost if it can tell that, and is a rival to the incumbent. It comes after another
 * has failed, so it is not worth trying against a short solve. */
static double likely_cost(const RunRecord *run, double incumbent_cost) {
    const double cost = LIKELY_MARGIN * run->solve_cost;
    const bool is_rival = cost > 0 && cost <= incumbent_cost && incumbent_cost > LONG_SOLVE;
    return is_open(run) && is_rival ? cost : INFINITY;
}

/* Says whether a trial has anything to do against this cost. */
static bool is_due(const History *history, const RunRecord *run, double to_beat, double incumbent_cost) {
    const double budget = TRIAL_SHARE * to_beat;
    const bool is_new_cost = run->state == RUN_ANALYSED || to_beat > run->incumbent_cost;
    const bool is_worth_starting = budget > BUDGET_GROWTH * run->budget && run->least_cost <= budget &&
                                   (run->solve_cost == 0 || isfinite(likely_cost(run, incumbent_cost)));
    return is_open(run) && is_new_cost &&
           (run->state == RUN_PAUSED || history->resumed_method == run->method || is_worth_starting);
}

/* Returns false if no trial has anything to do against an incumbent of this cost. The presolved problem may
 * be NONE. Where one trial is likely to be far quicker than the incumbent, they all first have a turn against
 * that, so that none takes the others' time. */
static bool find_trial(const Policy *policy, const History *history, int presolved, double cost,
                       Action *action) {
    const RunRecord *trials[METHOD_COUNT];
    int count = 0;
    double rounds[] = {0, cost,
                       cost}; /* Only a resumed trial, or one that needs no presolve, is due in the first. */
    for (int method = 0; method < METHOD_COUNT; method++) {
        const bool is_wanted = isinf(cost) || history->resumed_method == method ||
                               (cost > SHORT_SOLVE && !policy->prefers_newton);
        const int problem = policy->methods[method].takes_presolve ? presolved : GIVEN_PROBLEM;
        if (!policy->methods[method].is_first_order || !is_wanted || problem == NONE) {
            continue;
        }
        const RunRecord *run = trials[count++] = run_of(history, method, problem);
        if (!run) {
            *action = analyse(policy, history, method, problem);
            return true;
        }
        rounds[1] = fmin(rounds[1], likely_cost(run, cost));
    }
    for (int turn = 0; turn < COUNT_OF(rounds) * count; turn++) {
        const RunRecord *run = trials[turn % count];
        const bool is_resumed = history->resumed_method == run->method;
        const double to_beat = run->problem == GIVEN_PROBLEM || is_resumed ? cost : rounds[turn / count];
        if (is_due(history, run, to_beat, cost)) {
            *action = (Action){.kind = ACTION_ADVANCE,
                               .run = (int)(run - history->runs),
                               .incumbent_cost = to_beat,
                               .budget = is_resumed ? INFINITY : TRIAL_SHARE * to_beat};
            return true;
        }
    }
    return false;
}

/* A trial that needs the problem as it was given goes before the search for its blocks. It goes before all of
 * presolve if that would list the entries of large constraints of rank one. */
static Action begin(const Policy *policy, const History *history, Recipe recipe) {
    const bool wants_trials =
        recipe.has_trials && (!policy->prefers_newton || history->resumed_method != NONE);
    for (int method = 0; wants_trials && method < METHOD_COUNT; method++) {
        if (policy->methods[method].is_first_order && !policy->methods[method].takes_presolve) {
            const RunRecord *run = run_of(history, method, GIVEN_PROBLEM);
            if (!run) {
                return analyse(policy, history, method, GIVEN_PROBLEM);
            }
            if (run->is_possible && run->fits && !run->was_dropped) {
                recipe.waiting = ALL_WAITS;
            }
        }
    }
    Action action;
    const double cost = history->problems[GIVEN_PROBLEM].rough_cost;
    const bool goes_first = wants_trials && cost > 0 && !policy->is_dry_run;
    return goes_first && find_trial(policy, history, NONE, cost, &action)
               ? action
               : presolve_by(recipe, true, wants_trials);
}

static bool has_best_start(const History *history, const RunRecord *run) {
    bool is_best = run->state == RUN_PAUSED && run->is_good_start;
    for (const RunRecord *other = history->runs; other < history->runs + history->run_count; other++) {
        is_best &= !(other->problem == run->problem && other->is_good_start && other->state == RUN_PAUSED &&
                     other->error < run->error);
    }
    return is_best;
}

/* Returns false if every trial that has started has been dropped. */
static bool find_drop(const Policy *policy, const History *history, Action *action) {
    for (int i = 0; i < history->run_count && !policy->is_dry_run; i++) {
        const RunRecord *run = &history->runs[i];
        const bool has_begun =
            run->state == RUN_PAUSED || (run->state != RUN_ANALYSED && !history->is_settled);
        if (run->role == ROLE_TRIAL && has_begun && !run->was_dropped) {
            *action = (Action){.kind = ACTION_DROP,
                               .run = i,
                               .hands_over = has_best_start(history, run) && !history->is_settled};
            return true;
        }
    }
    return false;
}

static bool was_settled_by_steps(const History *history) {
    bool has_stepped = false;
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        has_stepped |= run->state >= RUN_PAUSED;
    }
    return has_stepped && history->is_settled;
}

/* Returns false once the incumbent has had its turn on the last recipe. */
static bool follow_recipe(const Policy *policy, const History *history, Action *action) {
    const int last = history->problem_count - 1;
    int first = last;
    while (!history->problems[first].is_first_of_recipe) {
        first--;
    }
    Recipe recipe = history->problems[last].recipe;
    const RunRecord *incumbent = run_of(history, policy->incumbent, last);
    if ((incumbent && incumbent->state != RUN_ANALYSED) || was_settled_by_steps(history)) {
        return false;
    }
    /* A trial that wins on a rough figure spares the incumbent's plan. */
    double cost = history->problems[first].rough_cost;
    if (incumbent) {
        cost = incumbent->fits ? fmax(cost, incumbent->solve_cost) : INFINITY;
    }
    if (recipe.has_trials && (incumbent || !policy->is_dry_run) &&
        find_trial(policy, history, first, cost, action)) {
        return true;
    }
    if (history->problems[last].deferred_cost > 0 && !policy->methods[policy->incumbent].is_first_order) {
        recipe.waiting--;
        *action = presolve_by(recipe, false, false);
    } else if (!incumbent) {
        *action = analyse(policy, history, policy->incumbent, last);
    } else if (!find_drop(policy, history, action)) {
        *action = (Action){.kind = ACTION_ADVANCE,
                           .run = (int)(incumbent - history->runs),
                           .incumbent_cost = INFINITY,
                           .budget = INFINITY};
        /* A lack of memory is an error only where there is no answer yet. */
        return incumbent->fits || !(recipe.variation.is_retry || recipe.keeps_blocks);
    }
    return true;
}

static double cost_so_far(const History *history) {
    double spent = 0;
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        spent += run->role == ROLE_PROBE ? 0 : run->iterations * run->step_cost;
    }
    return spent;
}

static double rescue_budget(const Policy *policy, const History *history, double likely_cost) {
    const double share = history->best == OUTCOME_NEAR_OPTIMAL ? SHARE_WHEN_NEAR : 1;
    const bool follows_probe =
        history->run_count > 1 && history->runs[history->run_count - 2].role == ROLE_PROBE;
    const double budget =
        fmin(share * fmax(RESCUE_BUDGET, RESCUE_MULTIPLE * cost_so_far(history)),
             LEAST_RESCUE_BUDGET + (follows_probe ? OVERRUN_AFTER_PROBE : MOST_OVERRUN) * likely_cost);
    return policy->tolerance < ASKS_FOR_DIGITS ? INFINITY : budget;
}

/* A run that the user did not ask for starts only if it is likely to end within its budget. */
static Action advance_with_digits(const Policy *policy, const History *history, const RunRecord *run) {
    double budget = INFINITY;
    if (run->role != ROLE_INCUMBENT) {
        budget = run->role == ROLE_PROBE ? fmax(PROBE_BUDGET, cost_so_far(history))
                                         : rescue_budget(policy, history, run->solve_cost);
        if (!run->is_possible || !run->fits ||
            run->solve_cost > (run->role == ROLE_PROBE ? 1 : SHARE_TO_START) * budget) {
            return (Action){.kind = ACTION_FINISH};
        }
    }
    return (Action){.kind = ACTION_ADVANCE,
                    .run = (int)(run - history->runs),
                    .incumbent_cost = INFINITY,
                    .budget = budget};
}

/* After a run with digits, a probe must first repeat that. */
static bool wants_probe(const Policy *policy, const History *history) {
    const RunRecord *last = &history->runs[history->run_count - 1];
    if (last->role == ROLE_PROBE ||
        (last->method == policy->with_digits && last->cost > SHARE_TO_REPEAT * PROBE_BUDGET)) {
        return false;
    }
    int probes = 0;
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        probes += run->role == ROLE_PROBE;
    }
    return history->basis == BASIS_RESIDUALS && probes < MOST_PROBES &&
           policy->tolerance >= LEAST_PROBED_TOLERANCE && !history->was_stopped && !policy->is_dry_run &&
           !policy->takes_no_steps;
}

/* A firm ray says more than a chain, so the rescue first gets its chance to write one. */
static bool wants_chains(const Policy *policy, const History *history, const RunRecord *last) {
    if (!policy->seeks_chains || history->tried_chains || history->was_stopped) {
        return false;
    }
    if (history->best == OUTCOME_OPTIMAL) {
        return history->basis == BASIS_RESIDUALS && history->has_unused_face;
    }
    return !history->is_settled && (!history->has_inexact_ray || last->method == policy->with_digits);
}

/* Presolve rounds, so these runs take the problem as it was given. No run in doubles follows them. */
static Action use_digits(const Policy *policy, const History *history) {
    const RunRecord *last = &history->runs[history->run_count - 1];
    const Probed *probed = &last->signs.probed;
    Action next = {.kind = ACTION_ANALYSE,
                   .method = policy->with_digits,
                   .problem = GIVEN_PROBLEM,
                   .role = ROLE_RESCUE,
                   .tolerance_share = SHARE_IN_A_RESCUE};
    if (last->method == policy->with_digits && last->state == RUN_ANALYSED) {
        return advance_with_digits(policy, history, last);
    }
    if (history->basis == BASIS_CHAIN) {
        return (Action){.kind = ACTION_FINISH};
    }
    if (wants_chains(policy, history, last)) {
        return (Action){.kind = ACTION_REDUCE, .budget = fmax(CHAIN_BUDGET, cost_so_far(history))};
    }
    bool is_wanted = !history->is_settled;
    if (history->best == OUTCOME_OPTIMAL) {
        next.role = ROLE_PROBE;
        is_wanted = wants_probe(policy, history);
    } else if (probed->end == PROBE_REFUTES) {
        /* The rescue must not end among the points that had the refuted value. */
        next.tolerance_share *= fmin(1, probed->least_error / policy->tolerance);
    } else {
        next.may_settle = true;
        is_wanted &= last->method != policy->with_digits;
    }
    return policy->with_digits != NONE && is_wanted ? next : (Action){.kind = ACTION_FINISH};
}

/* A checkpoint decides, since it holds work that was done one way or the other. */
static bool begins_with_digits(const Policy *policy, const History *history) {
    return history->resumed_method == NONE ? policy->starts_with_digits
                                           : history->resumed_method == policy->with_digits;
}

Action policy_next(const Policy *policy, const History *history) {
    Action action;
    Recipe recipe;
    if (run_of(history, policy->with_digits, GIVEN_PROBLEM) ||
        (history->problem_count == 1 && was_settled_by_steps(history))) {
        return use_digits(policy, history);
    }
    if (history->problem_count == 1) {
        return begins_with_digits(policy, history) ? (Action){.kind = ACTION_ANALYSE,
                                                              .method = policy->with_digits,
                                                              .problem = GIVEN_PROBLEM,
                                                              .tolerance_share = 1}
                                                   : begin(policy, history, first_recipe(policy, history));
    }
    if (follow_recipe(policy, history, &action)) {
        return action;
    }
    if (is_proven(history->best)) {
        return use_digits(policy, history);
    }
    if (find_drop(policy, history, &action)) {
        return action;
    }
    /* A dropped trial may have come nearer than the incumbent did before it fell short, or was stopped. */
    for (int i = 0; i < history->run_count; i++) {
        if (history->runs[i].holds_point) {
            return (Action){.kind = ACTION_VERIFY, .run = i};
        }
    }
    if (!history->is_settled && !history->has_inexact_ray && find_retry(policy, history, &recipe)) {
        return begin(policy, history, recipe);
    }
    return use_digits(policy, history);
}
