#include "driver/policy.h"

#include "base/rates.h"

#include <math.h>

/* A solve below this cost gets no trials and leaves nothing open, and is retried even for its last digits. */
#define SHORT_SOLVE COST_OF_A_MOMENT

/* A trial gets this share of the incumbent's cost before its rate counts. */
static const double TRIAL_SHARE = 0.08;

/* A trial that met an obstacle is started again only with so many times the budget. */
static const double BUDGET_GROWTH = 4;

/* What a trial has spent is lost either way, so only the rest must cost less than the incumbent. But rates
 * slow, and so that figure grows by this much for each of the incumbent's cost that has gone. */
static const double DISTRUST = 2;

/* Below this residual, a dropped trial's point is a better start for the incumbent than its own. */
static const double GOOD_START = 0.1;

/* Samples are this far apart in cost. Not every step measures the error, so it counts as of its last fall,
 * within the second ratio. */
static const double SAMPLE_SPACING = 1.15;
static const double MOST_STALENESS = 1.4;

/* These are shares of the tolerance. A first-order method ends just inside its own, and eliminated variables
 * sum the errors of others. The other two belong to retries. */
static const double SHARE_AFTER_RECASTING = 0.1;
static const double TIGHTER_SHARE = 0.01;
static const double RESIDUAL_SHARE = 0.5;

void trend_add(Trend *trend, Sample now) {
    trend->now = now;
    if (now.error == trend->latest_fall.error && now.residual == trend->latest_fall.residual) {
        return;
    }
    trend->latest_fall = now;
    if (trend->count == 0 ||
        (trend->count < MOST_SAMPLES && now.cost > SAMPLE_SPACING * trend->samples[trend->count - 1].cost)) {
        trend->samples[trend->count++] = now;
    }
}

/* The fall in the logarithm of the error or the residual for each unit of cost, since this share was spent.
 */
static double rate_since(const Trend *trend, double share) {
    const double cost = fmax(trend->latest_fall.cost, trend->now.cost / MOST_STALENESS);
    const Sample *then = &trend->samples[trend->count - 1];
    while (then > trend->samples && then->cost > share * cost) {
        then--;
    }
    return log(fmax(then->error / trend->now.error, then->residual / trend->now.residual)) /
           (cost - then->cost);
}

/* An error falls by fits and starts, so the better of two rates counts. */
bool promises_a_win(const Trend *trend, double tolerance, double incumbent_cost) {
    if (trend->count == 0 || trend->now.cost <= TRIAL_SHARE * incumbent_cost) {
        return true;
    }
    const double rate = fmax(rate_since(trend, 0.5), rate_since(trend, 0.25));
    const double left = fmax(1, log(trend->now.error / tolerance)) / rate;
    return rate > 0 && left * (1 + DISTRUST * trend->now.cost / incumbent_cost) <= incumbent_cost;
}

/* What the incumbent's runs have shown, since the blocks were last chosen. */
typedef struct {
    MethodTraits method;
    const ProblemRecord *problem; /* This is the last that was presolved. */
    RunRecord run;                /* This is the last that ended, or zeros. */
    bool is_even;                 /* Its data gave equilibration nothing to work on. */
    bool is_small;
    bool is_near;
    bool was_short;
    bool was_decomposed;
    bool saw_a_ray;
    bool first_was_equilibrated;
    bool left_small_out;
} Lessons;

static Lessons lessons_of(const Policy *policy, const History *history) {
    Lessons lessons = {
        .method = policy->methods[policy->incumbent],
        .problem = &history->problems[history->problem_count - 1],
        .is_small = pow((double)history->problems[GIVEN_PROBLEM].constraints, 3) < SHORT_SOLVE / 5,
        .is_near = history->best == OUTCOME_NEAR_OPTIMAL,
    };
    const bool keeps_blocks = lessons.problem->recipe.keeps_blocks;
    for (const ProblemRecord *problem = history->problems; problem <= lessons.problem; problem++) {
        lessons.was_decomposed |= !keeps_blocks && problem->facts.is_decomposed;
    }
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        const ProblemRecord *problem = &history->problems[run->problem];
        if (!run->is_trial && run->state == RUN_ENDED && problem->recipe.keeps_blocks == keeps_blocks) {
            lessons.run = *run;
            lessons.is_even = problem->facts.is_even;
            lessons.was_short = run->iterations * run->step_cost < SHORT_SOLVE;
            lessons.saw_a_ray |= run->saw_a_ray;
            lessons.first_was_equilibrated |=
                problem->facts.is_equilibrated && !problem->recipe.variation.is_retry;
            lessons.left_small_out |= problem->facts.left_small_out;
        }
    }
    return lessons;
}

static bool may_suffer_from_start(const Lessons *lessons) {
    return lessons->run.start == START_WARM && !lessons->run.signs.has_converged &&
           (!lessons->is_near || lessons->was_short);
}

static bool was_on_a_face(const Lessons *lessons) {
    return lessons->problem->face_depth > 0;
}

/* A large model may cost far more as it was given, which the last digits are not worth. */
static bool may_suffer_from_elimination(const Lessons *lessons) {
    return lessons->problem->facts.is_reformulated &&
           (lessons->is_small || lessons->saw_a_ray || !lessons->is_near);
}

/* A ray must be tested against every way to a solution. The last digits are not worth a second long solve,
 * and a paper's method is otherwise run as its paper has it. */
static bool may_be_far(const Lessons *lessons) {
    const bool wants_solution = !lessons->method.has_own_path && (!lessons->is_near || lessons->was_short);
    return !lessons->method.decides_interior && !lessons->run.signs.has_converged &&
           (lessons->saw_a_ray || wants_solution);
}

static bool may_need_equilibration(const Lessons *lessons) {
    return may_be_far(lessons) && (!lessons->first_was_equilibrated || lessons->left_small_out) &&
           !lessons->is_even;
}

static bool stopped_far_out(const Lessons *lessons) {
    return may_be_far(lessons) && lessons->run.signs.went_far;
}

static bool may_suffer_from_equilibration(const Lessons *lessons) {
    return may_be_far(lessons) && lessons->first_was_equilibrated;
}

static bool wants_last_digits(const Lessons *lessons) {
    return lessons->is_near && lessons->was_short && !lessons->method.has_own_path;
}

static bool lost_digits_in_postsolve(const Lessons *lessons) {
    return lessons->run.signs.has_converged &&
           (wants_last_digits(lessons) || lessons->problem->facts.is_reformulated || lessons->was_decomposed);
}

static bool may_lack_an_interior(const Lessons *lessons) {
    return wants_last_digits(lessons) && !lessons->run.signs.has_converged;
}

static bool projections_may_be_inexact(const Lessons *lessons) {
    return lessons->method.decides_interior && lessons->run.can_use_qr;
}

/* Where the iterations converged, the fault is the decomposition's. Otherwise the last digits are not worth
 * the whole blocks. */
static bool may_suffer_from_decomposition(const Lessons *lessons) {
    return lessons->was_decomposed &&
           (!lessons->is_near || lessons->run.signs.has_converged || lessons->is_small);
}

typedef struct {
    bool (*may_help)(const Lessons *lessons);
    const char *reason;
    const char *announcement;
    bool suits_first_order;
    bool is_like_first;   /* It seeks faces, and is no retry in the eyes of the solver. */
    bool keeps_variables; /* So do the retries after it. */
    bool keeps_blocks;    /* The table then starts again. */
    Equilibration equilibration;
    bool is_tighter;
    bool keeps_residuals; /* That gives a problem without an interior one. */
    bool starts_on_qr;
} Retry;

static const char FURTHER_OUT[] = "starting again, as far out as the iterations went";

/* Each is considered once, in this order. */
static const Retry RETRIES[] = {
    {may_suffer_from_start, "cold-start", "starting again, from the method's own point",
     .is_like_first = true},
    {was_on_a_face, "no-faces",
     "solving without the face: its answer does not carry over within the tolerance",
     .suits_first_order = true},
    {may_suffer_from_elimination, "given-variables", "starting again, with the variables as they were given",
     .keeps_variables = true},
    {may_need_equilibration, "equilibration", "starting again, with balanced columns",
     .equilibration = EQUILIBRATE_BY_DATA},
    {stopped_far_out, "further-out", FURTHER_OUT, .equilibration = EQUILIBRATE_BY_POINT},
    {stopped_far_out, "further-out", FURTHER_OUT, .equilibration = EQUILIBRATE_BY_POINT},
    {may_suffer_from_equilibration, "no-equilibration", "starting again, with the columns as they were given",
     .equilibration = EQUILIBRATE_NEVER},
    {lost_digits_in_postsolve, "tighter",
     "starting again, more accurately: the answer does not carry over within the tolerance",
     .equilibration = EQUILIBRATE_BY_POINT, .is_tighter = true},
    {may_lack_an_interior, "kept-residuals", "starting again, and leaving residuals within the tolerance",
     .keeps_residuals = true},
    {projections_may_be_inexact, "qr",
     "starting again, with QR of the scaled constraints: the projections were not exact enough",
     .equilibration = EQUILIBRATE_NEVER, .starts_on_qr = true},
    {may_suffer_from_decomposition, "given-blocks", "starting again, with the blocks as they were given",
     .suits_first_order = true, .is_like_first = true, .keeps_blocks = true},
};

_Static_assert(MOST_RUNS >= 2 * (COUNT_OF(RETRIES) + 3) &&
                   MOST_PROBLEMS > 2 * COUNT_OF(RETRIES) * (ALL_WAITS + 1),
               "a history holds two rounds of the table, each with two trials");

static bool expects_trials(const Policy *policy, const History *history) {
    return policy->is_automatic && history->resumed_method != policy->incumbent &&
           (!history->is_settled || policy->is_dry_run);
}

static Recipe first_recipe(const Policy *policy, const History *history) {
    return (Recipe){.rule = NONE,
                    .reason = "first",
                    .has_trials = expects_trials(policy, history),
                    .uses_faces = true,
                    .waiting = FORM_WAITS,
                    .tolerance_share = 1};
}

/* Returns false if no retry is left that may help. */
static bool find_retry(const Policy *policy, const History *history, Recipe *recipe) {
    const Lessons lessons = lessons_of(policy, history);
    const Recipe *last = &lessons.problem->recipe;
    for (int rule = last->rule + 1; rule < COUNT_OF(RETRIES); rule++) {
        const Retry *retry = &RETRIES[rule];
        if ((lessons.method.is_first_order && !retry->suits_first_order) || !retry->may_help(&lessons)) {
            continue;
        }
        *recipe = (Recipe){
            .rule = retry->keeps_blocks ? NONE : rule,
            .reason = retry->reason,
            .announcement = retry->announcement,
            .has_trials = retry->keeps_blocks && expects_trials(policy, history),
            .uses_faces = retry->is_like_first,
            .keeps_variables = retry->keeps_variables || (last->keeps_variables && !retry->keeps_blocks),
            .keeps_blocks = retry->keeps_blocks || last->keeps_blocks,
            .equilibration = retry->equilibration,
            .waiting = FORM_WAITS,
            .tolerance_share = retry->is_tighter ? TIGHTER_SHARE : 1,
            .variation = {!retry->is_like_first, retry->starts_on_qr,
                          retry->keeps_residuals ? RESIDUAL_SHARE * policy->tolerance : 0},
        };
        return true;
    }
    return false;
}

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
    const bool is_recast = record->facts.is_reformulated || record->facts.is_decomposed;
    const double share = policy->methods[method].is_first_order && is_recast ? SHARE_AFTER_RECASTING : 1;
    return (Action){.kind = ACTION_ANALYSE,
                    .method = method,
                    .problem = problem,
                    .is_trial = method != policy->incumbent,
                    .tolerance_share = problem == GIVEN_PROBLEM ? 1 : share * record->recipe.tolerance_share};
}

static Action presolve_by(Recipe recipe, bool is_first, bool wants_rough_cost) {
    return (Action){.kind = ACTION_PRESOLVE,
                    .recipe = recipe,
                    .is_first_of_recipe = is_first,
                    .most_open_cost = recipe.waiting >= FORM_WAITS ? SHORT_SOLVE : INFINITY,
                    .wants_rough_cost = wants_rough_cost};
}

/* A trial that needs the problem as it was given goes before the search for its blocks. */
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
    return presolve_by(recipe, true, wants_trials);
}

/* Returns false if no trial has anything to do against an incumbent of this cost. */
static bool find_trial(const Policy *policy, const History *history, int presolved, double cost,
                       Action *action) {
    const double budget = TRIAL_SHARE * cost;
    for (int method = 0; method < METHOD_COUNT; method++) {
        const bool is_resumed = history->resumed_method == method;
        const bool is_wanted = isinf(cost) || is_resumed || (cost > SHORT_SOLVE && !policy->prefers_newton);
        if (!policy->methods[method].is_first_order || !is_wanted) {
            continue;
        }
        const int problem = policy->methods[method].takes_presolve ? presolved : GIVEN_PROBLEM;
        const RunRecord *run = run_of(history, method, problem);
        if (!run) {
            *action = analyse(policy, history, method, problem);
            return true;
        }
        const bool is_open = run->is_possible && run->fits && run->state != RUN_ENDED && !run->was_dropped;
        const bool is_new_cost = run->state == RUN_ANALYSED || cost > run->incumbent_cost;
        const bool is_worth_starting =
            is_resumed || (budget > BUDGET_GROWTH * run->budget && run->least_cost <= budget);
        if (is_open && is_new_cost && (run->state == RUN_PAUSED || is_worth_starting)) {
            *action = (Action){.kind = ACTION_ADVANCE,
                               .run = (int)(run - history->runs),
                               .incumbent_cost = cost,
                               .budget = is_resumed ? INFINITY : budget};
            return true;
        }
    }
    return false;
}

/* Returns false if every trial that has started has been dropped. */
static bool find_drop(const Policy *policy, const History *history, Action *action) {
    for (int i = 0; i < history->run_count && !policy->is_dry_run; i++) {
        const RunRecord *run = &history->runs[i];
        const bool is_open = run->state == RUN_PAUSED || (run->state != RUN_ANALYSED && !history->is_settled);
        if (run->is_trial && is_open && !run->was_dropped) {
            const bool is_near =
                run->state == RUN_PAUSED && run->problem != GIVEN_PROBLEM && run->residual < GOOD_START;
            *action = (Action){.kind = ACTION_DROP, .run = i, .hands_over = is_near && !history->is_settled};
            return true;
        }
    }
    return false;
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
    bool has_stepped = false;
    for (const RunRecord *run = history->runs; run < history->runs + history->run_count; run++) {
        has_stepped |= run->state >= RUN_PAUSED;
    }
    if ((incumbent && incumbent->state != RUN_ANALYSED) || (has_stepped && history->is_settled)) {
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

Action policy_next(const Policy *policy, const History *history) {
    Action action;
    Recipe recipe;
    if (history->problem_count == 1) {
        return begin(policy, history, first_recipe(policy, history));
    }
    if (follow_recipe(policy, history, &action)) {
        return action;
    }
    if (is_proven(history->best)) {
        return (Action){.kind = ACTION_FINISH};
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
    if (!history->is_settled && find_retry(policy, history, &recipe)) {
        return begin(policy, history, recipe);
    }
    return (Action){.kind = ACTION_FINISH};
}
