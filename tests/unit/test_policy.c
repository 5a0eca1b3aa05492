/* The policy against a made-up world, which answers each action as a table says. The actions make a
 * transcript. */
#include "harness.h"

#include "driver/policy/policy.h"
#include "driver/policy/trend.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    NEWTON,
    PAPER,
    DECIDER,
    DIRECT, /* This one and the next are first-order methods. */
    ADMM,
    ROOTS, /* It is one too, and can tell its likely cost. */
    DIGITS,
};

#define LONG 1e13

typedef struct {
    const char *transcript;
    double rough_cost;
    double cost; /* The incumbent's solve has this, in ten steps. */
    double least_cost;
    double tolerance;     /* 0 stands for the default. */
    double cost_of_roots; /* Without it, that method does not suit. */
    double cost_of_digits;
    int method;         /* The user names it, unless it is NEWTON. */
    int resumed;        /* It is one more than the method. */
    int winner;         /* It is one more than the method that finds a proof. */
    Outcome shortfall;  /* Any other run ends with this. */
    ProbeEnd probe_end; /* Every probe ends so. */
    StartKind start;
    Signs signs;
    PresolveFacts facts;
    bool prefers_newton;
    bool is_dry_run;
    bool is_solved_at_start;
    bool is_large;
    bool has_face;
    bool leaves_form_open;
    bool misfits;
    bool retries_misfit;
    bool suits_direct;
    bool stays_far;
    bool has_rank_ones;
    bool admm_is_blocked;
    bool trial_is_stopped;
    bool sees_ray;
    bool has_digits;
    bool digits_are_barred; /* The precise solver cannot take the cones. */
    bool has_inexact_ray;
    bool is_unbracketed;
    bool seeks_chains;
    bool has_chain;
    bool has_unused_face;
} World;

static const Signs CONVERGED = {.has_converged = true};

static void add_problem(const World *world, const Action *action, History *history) {
    const Recipe *recipe = &action->recipe;
    ProblemRecord *problem = &history->problems[history->problem_count++];
    *problem = (ProblemRecord){
        .recipe = *recipe, .is_first_of_recipe = action->is_first_of_recipe, .facts = world->facts};
    problem->face_depth = world->has_face && recipe->uses_faces;
    problem->facts.is_reformulated &= !recipe->keeps_variables;
    problem->facts.is_decomposed &= !recipe->keeps_blocks;
    problem->deferred_cost =
        world->leaves_form_open && isfinite(action->most_open_cost) ? world->rough_cost : 0;
    problem->rough_cost = action->wants_rough_cost ? world->rough_cost : 0;
}

static void add_run(const World *world, const Action *action, History *history) {
    const bool is_retry = history->problems[action->problem].recipe.variation.is_retry;
    const double costs[] = {world->cost, world->cost, world->cost, [ROOTS] = world->cost_of_roots,
                            world->cost_of_digits};
    history->runs[history->run_count++] = (RunRecord){
        .method = action->method,
        .problem = action->problem,
        .role = action->role,
        .is_possible = action->method == DIRECT ? world->suits_direct
                                                : !world->digits_are_barred || action->method != DIGITS,
        .fits = action->role == ROLE_TRIAL || !(world->misfits || (world->retries_misfit && is_retry)),
        .can_use_qr = true,
        .least_cost = world->least_cost,
        .step_cost = world->cost / 10,
        .solve_cost = costs[action->method],
    };
    history->runs[history->run_count - 1].is_possible &= action->method != ROOTS || world->cost_of_roots > 0;
}

static void advance(const World *world, const Action *action, History *history) {
    RunRecord *run = &history->runs[action->run];
    run->incumbent_cost = action->incumbent_cost;
    run->budget = action->budget;
    run->is_good_start = run->problem != GIVEN_PROBLEM && !world->stays_far;
    run->cost = run->solve_cost;
    run->error = run->method;
    if (run->role == ROLE_PROBE) {
        run->state = RUN_ENDED;
        run->signs.probed = (Probed){world->probe_end, .least_error = 1};
        history->is_settled = world->probe_end <= PROBE_UPHOLDS;
        history->best = history->is_settled ? OUTCOME_OPTIMAL : OUTCOME_STALLED;
    } else if (history->is_settled || (run->method == ADMM && world->admm_is_blocked)) {
        run->state = RUN_PLANNED;
    } else if (world->winner == run->method + 1 || (run->method == ADMM && world->trial_is_stopped)) {
        run->state = RUN_ENDED;
        history->best = world->trial_is_stopped ? OUTCOME_STALLED : OUTCOME_OPTIMAL;
        history->is_settled = true;
    } else if (run->role == ROLE_RESCUE && world->probe_end == PROBE_REFUTES) {
        run->state = RUN_ENDED;
        history->best = OUTCOME_OPTIMAL;
        history->is_settled = true;
    } else if (run->role == ROLE_TRIAL) {
        run->state = RUN_PAUSED;
    } else {
        run->state = RUN_ENDED;
        run->start = run->problem == 1 ? world->start : START_COLD;
        run->iterations = 10;
        run->signs = world->signs;
        run->saw_a_ray = world->sees_ray;
        history->best = world->shortfall;
        history->resumed_method = NONE;
        history->has_inexact_ray = world->has_inexact_ray;
    }
}

/* Returns the action's word in the transcript. An analysis has none. */
static const char *respond(const World *world, const Action *action, History *history) {
    static const char *const names[] = {"newton", "paper", "decider", "direct", "admm", "roots", "digits"};
    RunRecord *run = &history->runs[action->run];
    switch (action->kind) {
    case ACTION_PRESOLVE:
        add_problem(world, action, history);
        if (action->recipe.waiting == ALL_WAITS) {
            return "wait";
        }
        return action->is_first_of_recipe ? action->recipe.reason : "settle";
    case ACTION_ANALYSE:
        add_run(world, action, history);
        return NULL;
    case ACTION_ADVANCE:
        advance(world, action, history);
        return run->role == ROLE_PROBE ? "probe" : names[run->method];
    case ACTION_DROP:
        run->was_dropped = true;
        run->holds_point = run->state == RUN_PAUSED;
        return action->hands_over ? "hand-over" : "drop";
    case ACTION_REDUCE:
        history->tried_chains = true;
        history->basis = world->has_chain ? BASIS_CHAIN : history->basis;
        return "faces";
    default:
        run->holds_point = false;
        return "verify";
    }
}

static void play(const World *world, char *transcript, size_t room) {
    const double tolerance = world->tolerance > 0 ? world->tolerance : 1e-7;
    const Policy policy = {
        .methods = {[NEWTON] = {.takes_presolve = true},
                    [PAPER] = {.takes_presolve = true, .has_own_path = true},
                    [DECIDER] = {.takes_presolve = true, .has_own_path = true, .decides_interior = true},
                    [DIRECT] = {.is_first_order = true},
                    [ADMM] = {.takes_presolve = true, .is_first_order = true},
                    [ROOTS] = {.takes_presolve = true, .is_first_order = true}},
        .incumbent = world->method,
        .with_digits = world->has_digits ? DIGITS : NONE,
        .starts_with_digits = world->has_digits && tolerance <= 1e-15,
        .seeks_chains = world->seeks_chains,
        .is_automatic = world->method == NEWTON,
        .prefers_newton = world->prefers_newton,
        .is_dry_run = world->is_dry_run,
        .tolerance = tolerance,
    };
    static History history;
    history = (History){.problem_count = 1,
                        .resumed_method = world->resumed - 1,
                        .best = world->is_solved_at_start ? OUTCOME_OPTIMAL : OUTCOME_NONE,
                        .basis = world->is_unbracketed ? BASIS_RESIDUALS : BASIS_BRACKET,
                        .has_unused_face = world->has_unused_face,
                        .is_settled = world->is_dry_run || world->is_solved_at_start};
    history.problems[GIVEN_PROBLEM].constraints = world->is_large ? 100000 : 10;
    history.problems[GIVEN_PROBLEM].rough_cost = world->has_rank_ones ? world->rough_cost : 0;
    size_t length = 0;
    for (int count = 0; count < 200; count++) {
        const Action action = policy_next(&policy, &history);
        if (action.kind == ACTION_FINISH) {
            return;
        }
        const char *word = respond(world, &action, &history);
        if (word) {
            length += (size_t)snprintf(transcript + length, room - length, "%s%s", length ? " " : "", word);
        }
        CHECK(history.run_count < MOST_RUNS && history.problem_count < MOST_PROBLEMS);
    }
    CHECK(!"the policy finishes");
}

static void check_worlds(const World *worlds, int count) {
    for (const World *world = worlds; world < worlds + count; world++) {
        char transcript[4096] = "";
        play(world, transcript, sizeof transcript);
        name_case("'%s' for '%s'", transcript, world->transcript);
        CHECK(strcmp(transcript, world->transcript) == 0);
    }
}

static void check_trials(void) {
    const int by_newton = NEWTON + 1;
    const int by_admm = ADMM + 1;
    const World worlds[] = {
        {"first newton", .cost = 1, .winner = by_newton},
        {"first newton", .is_solved_at_start = true, .rough_cost = LONG, .cost = LONG},
        {"first admm", .rough_cost = LONG, .winner = by_admm},
        {"first admm", .rough_cost = 1, .cost = LONG, .winner = by_admm},
        {"first admm", .rough_cost = LONG, .trial_is_stopped = true},
        {"first newton", .rough_cost = LONG, .cost = LONG, .least_cost = LONG / 2, .winner = by_newton},
        {"first newton", .prefers_newton = true, .rough_cost = LONG, .cost = LONG, .winner = by_newton},
        {"first admm", .prefers_newton = true, .misfits = true, .winner = by_admm},
        {"first admm", .prefers_newton = true, .resumed = by_admm, .winner = by_admm},
        {"first newton", .resumed = by_newton, .rough_cost = LONG, .cost = LONG, .winner = by_newton},
        {"first admm drop newton", .rough_cost = LONG, .cost = LONG, .stays_far = true, .winner = by_newton},
        {"first admm admm hand-over newton", .rough_cost = LONG, .cost = 2 * LONG, .winner = by_newton},
        {"first admm drop newton", .admm_is_blocked = true, .rough_cost = LONG, .cost = 2 * LONG,
         .winner = by_newton},
        {"first admm admm drop newton", .admm_is_blocked = true, .rough_cost = LONG, .cost = 9 * LONG,
         .winner = by_newton},
        {"first admm hand-over newton verify", .rough_cost = LONG, .cost = LONG,
         .shortfall = OUTCOME_NEAR_OPTIMAL},
        {"wait direct", .suits_direct = true, .rough_cost = LONG, .winner = DIRECT + 1},
        {"first admm roots", .rough_cost = LONG, .cost_of_roots = LONG / 10, .winner = ROOTS + 1},
        {"first admm roots admm roots hand-over drop newton", .rough_cost = LONG, .cost = LONG,
         .cost_of_roots = LONG / 10, .winner = by_newton},
        {"first admm hand-over newton", .rough_cost = LONG, .cost = LONG, .cost_of_roots = LONG / 2,
         .winner = by_newton},
        {"first admm hand-over newton", .rough_cost = LONG / 100, .cost = LONG / 100, .cost_of_roots = 1,
         .winner = by_newton},
        {"first roots", .rough_cost = LONG, .cost_of_roots = LONG / 10, .resumed = ROOTS + 1,
         .winner = ROOTS + 1},
        {"direct", .suits_direct = true, .has_rank_ones = true, .rough_cost = LONG, .winner = DIRECT + 1},
        {"direct wait admm", .suits_direct = true, .has_rank_ones = true, .rough_cost = LONG,
         .winner = by_admm},
        {"first admm", .has_rank_ones = true, .rough_cost = LONG, .winner = by_admm},
        {"wait direct admm", .suits_direct = true, .rough_cost = LONG, .winner = by_admm},
        {"wait direct admm drop verify", .suits_direct = true, .rough_cost = LONG, .trial_is_stopped = true},
        {"wait direct admm settle settle drop hand-over newton", .suits_direct = true,
         .leaves_form_open = true, .rough_cost = LONG, .winner = by_newton},
        {"first settle admm newton", .is_dry_run = true, .leaves_form_open = true, .rough_cost = LONG},
        {"first admm", .method = ADMM, .leaves_form_open = true, .rough_cost = LONG, .winner = by_admm},
    };
    check_worlds(worlds, COUNT_OF(worlds));
}

static void check_retries(void) {
    const PresolveFacts even = {.is_even = true};
    const Outcome stalled = OUTCOME_STALLED;
    const Outcome near = OUTCOME_NEAR_OPTIMAL;
    const World worlds[] = {
        {"first newton", .facts = even, .shortfall = stalled},
        {"first newton cold-start newton", .facts = even, .start = START_WARM, .shortfall = stalled},
        {"first newton", .prefers_newton = true, .start = START_WARM, .cost = LONG, .shortfall = near},
        {"first newton no-faces newton", .facts = even, .has_face = true, .shortfall = stalled},
        {"first admm no-faces admm", .method = ADMM, .has_face = true, .facts.is_reformulated = true,
         .shortfall = stalled},
        {"first newton given-variables newton equilibration newton", .facts.is_reformulated = true,
         .shortfall = stalled},
        {"first newton", .prefers_newton = true, .facts.is_reformulated = true, .is_large = true,
         .cost = LONG, .shortfall = near},
        {"first newton further-out newton further-out newton", .facts = even, .signs.went_far = true,
         .shortfall = stalled},
        {"first newton further-out further-out", .facts = even, .signs.went_far = true,
         .retries_misfit = true, .shortfall = stalled},
        {"first newton", .facts.is_equilibrated = true, .shortfall = stalled},
        {"first newton equilibration newton", .facts = {.is_equilibrated = true, .left_small_out = true},
         .shortfall = stalled},
        {"first newton", .signs = CONVERGED, .shortfall = near},
        {"first newton kept-residuals newton", .facts = even, .shortfall = near},
        {"first paper", .method = PAPER, .shortfall = near},
        {"first paper equilibration paper", .method = PAPER, .sees_ray = true, .shortfall = stalled},
        {"first decider qr decider", .method = DECIDER, .shortfall = stalled},
        {"first newton no-faces newton given-blocks newton no-faces newton", .has_face = true,
         .facts = {.is_decomposed = true, .is_even = true}, .shortfall = stalled},
        {"first newton", .prefers_newton = true, .facts.is_decomposed = true, .is_large = true, .cost = LONG,
         .shortfall = near},
    };
    check_worlds(worlds, COUNT_OF(worlds));
}

static void check_digits(void) {
    const PresolveFacts even = {.is_even = true};
    const Outcome stalled = OUTCOME_STALLED;
    const World worlds[] = {
        {"first newton", .has_digits = true, .winner = NEWTON + 1},
        {"digits", .has_digits = true, .tolerance = 1e-30, .cost_of_digits = 1e20, .shortfall = stalled},
        {"digits", .has_digits = true, .tolerance = 1e-30, .is_dry_run = true},
        {"digits", .has_digits = true, .resumed = DIGITS + 1, .shortfall = stalled},
        {"first newton digits", .has_digits = true, .tolerance = 1e-30, .resumed = NEWTON + 1, .facts = even,
         .shortfall = stalled},
        {"first newton equilibration newton digits", .has_digits = true, .shortfall = stalled},
        {"first newton digits", .has_digits = true, .has_inexact_ray = true, .shortfall = stalled},
        {"first newton", .has_digits = true, .facts = even, .digits_are_barred = true, .shortfall = stalled},
        {"first newton", .has_digits = true, .facts = even, .cost_of_digits = LONG, .shortfall = stalled},
        {"first newton digits", .has_digits = true, .facts = even, .cost_of_digits = LONG, .tolerance = 1e-12,
         .shortfall = stalled},
        {"first newton digits", .has_digits = true, .prefers_newton = true, .facts = even, .cost = 10 * LONG,
         .cost_of_digits = 5 * LONG, .shortfall = stalled},
        {"first newton", .has_digits = true, .prefers_newton = true, .facts = even, .cost = 10 * LONG,
         .cost_of_digits = 5 * LONG, .shortfall = OUTCOME_NEAR_OPTIMAL},
    };
    check_worlds(worlds, COUNT_OF(worlds));
}

static void check_probes(void) {
#define DOUBTED .has_digits = true, .is_unbracketed = true, .prefers_newton = true, .winner = NEWTON + 1
    const World worlds[] = {
        {"first newton probe", DOUBTED, .probe_end = PROBE_UPHOLDS},
        {"first newton probe", DOUBTED, .probe_end = PROBE_INCONCLUSIVE},
        {"first newton probe", DOUBTED, .probe_end = PROBE_MEETS_A_GAP},
        {"first newton probe digits probe digits probe digits", DOUBTED, .probe_end = PROBE_REFUTES},
        {"first newton probe digits", DOUBTED, .probe_end = PROBE_REFUTES, .cost_of_digits = 1e10},
        {"first newton", DOUBTED, .cost_of_digits = LONG},
        {"first newton", DOUBTED, .digits_are_barred = true},
        {"first newton", .is_unbracketed = true, .winner = NEWTON + 1},
        {"digits probe", .has_digits = true, .is_unbracketed = true, .tolerance = 1e-20,
         .winner = DIGITS + 1},
        {"digits", .has_digits = true, .is_unbracketed = true, .tolerance = 1e-40, .winner = DIGITS + 1},
    };
    check_worlds(worlds, COUNT_OF(worlds));
}

static void check_chains(void) {
#define STALLS .has_digits = true, .facts.is_even = true, .shortfall = OUTCOME_STALLED, .seeks_chains = true
    const World worlds[] = {
        {"first newton faces", STALLS, .has_chain = true},
        {"first newton faces digits", STALLS},
        {"first newton digits faces", STALLS, .has_inexact_ray = true},
        {"digits faces", STALLS, .tolerance = 1e-30},
        {"first newton", STALLS, .winner = NEWTON + 1, .has_unused_face = true},
        {"first newton probe", DOUBTED, .seeks_chains = true, .probe_end = PROBE_UPHOLDS},
        {"first newton probe faces", DOUBTED, .seeks_chains = true, .probe_end = PROBE_MEETS_A_GAP},
        {"first newton faces probe", DOUBTED, .seeks_chains = true, .has_unused_face = true},
        {"first newton faces", DOUBTED, .seeks_chains = true, .has_unused_face = true, .has_chain = true},
    };
    check_worlds(worlds, COUNT_OF(worlds));
}

/* The error falls by a factor for each step, which costs 1. Returns the steps after which it is given up, or
 * 0. */
static int steps_until_dropped(double factor, double incumbent_cost, bool is_good_start) {
    Trend trend = {0};
    double error = 1;
    for (int step = 1; error > 1e-7; step++) {
        error *= factor;
        trend_add(&trend, 0, (Sample){step, error, 0, is_good_start});
        if (!promises_a_win(&trend, 1e-7, incumbent_cost)) {
            return step;
        }
    }
    return 0;
}

/* It has gained nothing for so long that it would be dropped, and then turns. */
static bool goes_on_after_turning(void) {
    Trend trend = {0};
    for (int step = 1; step < 200; step++) {
        trend_add(&trend, step < 150 ? 0 : 149, (Sample){step, 1, 0, false});
    }
    return promises_a_win(&trend, 1e-7, 1000);
}

void run_tests(Context *context, Pool *pool) {
    (void)context;
    (void)pool;
    check_trials();
    check_retries();
    check_digits();
    check_probes();
    check_chains();
    name_case("%s", "a trial's rate");
    CHECK(steps_until_dropped(0.9, 1000, false) == 0);   /* It needs 153 steps. */
    CHECK(steps_until_dropped(0.99, 1000, false) == 81); /* It needs 1,604. */
    CHECK(steps_until_dropped(0.975, 1000, false) == 0); /* It needs 637. */
    CHECK(steps_until_dropped(0.975, 1000, true) == 81);
    CHECK(steps_until_dropped(1, 1000, false) == 81);
    CHECK(steps_until_dropped(0.99, INFINITY, false) == 0);
    CHECK(goes_on_after_turning());
}
