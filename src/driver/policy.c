#include "driver/policy.h"

#include "base/rates.h"
#include "driver/announce.h"

#include <math.h>

/* Of the rival's cost: what a bet gets before its rate counts. */
static const double STAKE = 0.08;

/* What it has spent is lost either way, so only the rest must cost less than the rival. But rates slow, and
 * so that figure grows by this much for each of the rival's cost that has gone. */
static const double DISTRUST = 2;

/* The residual below which a lost bet's point is a better start for the rival than its own. */
static const double GOOD_START = 0.1;

static const double MARK_SPACING = 1.15;

/* Not every step measures the error, so it counts as of its last fall, within this ratio of costs. */
static const double MOST_STALENESS = 1.4;

/* Options that speak of Newton steps ask for the interior-point method, unless that does not fit. */
static bool speaks_of_newton(const Options *options) {
    const PlanOptions *plan = &options->plan;
    return options->max_iterations != AUTOMATIC || *options->trace || plan->backend != SCHUR_AUTO ||
           plan->scaling != WISH_ANY_SCALING || plan->double_only || plan->correctors != AUTOMATIC;
}

bool expects_bets(const Solve *solve) {
    return is_automatic(solve->options) &&
           (!speaks_of_newton(solve->options) || solve->start.kind == START_RESUMED);
}

Status bets_open(Solve *solve, Presolved *presolved, Bets *bets) {
    *bets = (Bets){solve, presolved, .pool = {.context = solve->context}};
    if (!is_automatic(solve->options) || is_resumed_by(&solve->start, chosen_method(solve->options)) ||
        !(needs_iterations(solve) || is_dry_run(solve->options))) {
        return OK;
    }
    bets->bets = NEW(&bets->pool, Bet, METHOD_COUNT);
    return agree(solve->context);
}

static bool is_resumed(const Bet *bet) {
    return is_resumed_by(&bet->run.solve->start, bet->run.task.choice);
}

static bool is_worth_starting(const Bet *bet, double rival) {
    const Outlook *outlook = &bet->run.outlook;
    return STAKE * rival > 4 * bet->last_stake &&
           outlook->start_cost + outlook->least_steps * outlook->step_cost <= STAKE * rival;
}

static void mark(Bet *bet) {
    const Standing *standing = &bet->run.standing;
    if (standing->error == bet->latest.error && standing->residual == bet->latest.residual) {
        return;
    }
    bet->latest = (Mark){standing->cost, standing->error, standing->residual};
    if (bet->mark_count == 0 || (bet->mark_count < MOST_MARKS &&
                                 standing->cost > MARK_SPACING * bet->marks[bet->mark_count - 1].cost)) {
        bet->marks[bet->mark_count++] = bet->latest;
    }
}

/* Of the logarithm of the error or the residual, since it had spent this share of its cost. */
static double rate_since(const Bet *bet, double share) {
    const Standing *standing = &bet->run.standing;
    const double cost = fmax(bet->latest.cost, standing->cost / MOST_STALENESS);
    const Mark *then = &bet->marks[bet->mark_count - 1];
    while (then > bet->marks && then->cost > share * cost) {
        then--;
    }
    const double fall = fmax(then->error / standing->error, then->residual / standing->residual);
    return log(fall) / (cost - then->cost);
}

/* An error falls by fits and starts, so the better of two rates counts. */
static bool is_promising(const Bet *bet, double rival) {
    const Standing *standing = &bet->run.standing;
    if (bet->mark_count == 0 || standing->cost <= STAKE * rival) {
        return true;
    }
    const double rate = fmax(rate_since(bet, 0.5), rate_since(bet, 0.25));
    const double left = fmax(1, log(standing->error / bet->run.brief.tolerance)) / rate;
    return rate > 0 && left * (1 + DISTRUST * standing->cost / rival) <= rival;
}

static Status pursue(Bet *bet, double rival) {
    Stepping *run = &bet->run;
    if (!run->self) {
        if (!is_resumed(bet) && !is_worth_starting(bet, rival)) {
            return OK;
        }
        const char *reason = isinf(rival) ? ", since the Schur complement does not fit"
                                          : ", while it promises to beat the interior-point method";
        if (is_dry_run(run->solve->options)) {
            const int number = record_run(run->solve, run->task.choice.name, run->task.presolved, START_COLD);
            run->solve->result->history.runs[number].reason = "trial";
            announce_bet(run->solve->context, run->task.choice.name, reason, &run->fit.memory);
            return OK;
        }
        bet->last_stake = STAKE * rival;
        stepping_announce(run, reason);
        TRY(stepping_start(run, is_resumed(bet) ? INFINITY : STAKE * rival));
    }
    const int steps_before = run->ending.iterations;
    bool is_over = false;
    while (run->self && !is_over && is_promising(bet, rival)) {
        TRY(stepping_step(run, &is_over));
        mark(bet);
    }
    if (run->self && !is_over && run->ending.iterations > steps_before) {
        stepping_report(run);
    }
    bet->is_closed = is_over;
    return is_over ? stepping_finish(run) : OK;
}

static bool is_allowed(const Solve *solve, MethodChoice choice, double rival) {
    return choice.method->stepper && (needs_iterations(solve) || is_dry_run(solve->options)) &&
           (isinf(rival) || is_resumed_by(&solve->start, choice) ||
            (rival > COST_OF_A_MOMENT && !speaks_of_newton(solve->options)));
}

static Status survey(Bets *bets, MethodChoice choice, Bet *bet) {
    if (!bet->run.solve) {
        TRY(stepping_survey(bets->solve, choice, bets->presolved, &bet->run));
        bet->is_closed = bet->run.outlook.obstacle || !fits(&bet->run.fit);
    }
    return OK;
}

Status bets_find_direct(Bets *bets, bool *found) {
    *found = false;
    for (int i = 0; bets->bets && expects_bets(bets->solve) && i < METHOD_COUNT; i++) {
        const MethodChoice choice = method_at(bets->solve->options, i);
        if (choice.method->stepper && !choice.method->stepper->takes_presolve) {
            TRY(survey(bets, choice, &bets->bets[i]));
            *found |= !bets->bets[i].is_closed;
        }
    }
    return OK;
}

/* A survey walks all blocks on every rank, so it waits until a bet is allowed. */
static Status pursue_all(Bets *bets, double rival) {
    Solve *solve = bets->solve;
    bets->rival = fmax(bets->rival, rival);
    for (int i = 0; i < METHOD_COUNT; i++) {
        const MethodChoice choice = method_at(solve->options, i);
        Bet *bet = &bets->bets[i];
        if (!is_allowed(solve, choice, bets->rival)) {
            continue;
        }
        TRY(survey(bets, choice, bet));
        TRY(bet->is_closed ? OK : pursue(bet, bets->rival));
    }
    return OK;
}

Status bets_try_early(Bets *bets) {
    const Solve *solve = bets->solve;
    if (!bets->bets) {
        return OK;
    }
    const Stage *stage = &bets->presolved->stage;
    bets->rival = stage->deferred_cost;
    if (expects_bets(solve) && bets->rival == 0) {
        TRY(rough_cost_of_solve(solve->context, &stage->problem, ranks_to_plan_for(solve), &bets->rival));
    }
    return is_dry_run(solve->options) ? OK : pursue_all(bets, bets->rival);
}

static Status give_up(Bet *bet) {
    Stepping *run = &bet->run;
    log_line(run->solve->context, "      giving %s up: %s", run->task.choice.name,
             run->standing.obstacle ? run->standing.obstacle
             : bet->is_closed       ? "it has fallen short"
                                    : "at its rate the interior-point method is quicker");
    run->solve->result->history.runs[run->number].was_dropped = true;
    const bool is_near = run->self && run->task.presolved && run->standing.residual < GOOD_START;
    TRY(stepping_abandon(run));
    return is_near ? stepping_hand_over(run) : OK;
}

Status bets_settle(Bets *bets, const MemoryCheck *rival) {
    Solve *solve = bets->solve;
    if (!bets->bets) {
        return OK;
    }
    TRY(pursue_all(bets, fits(rival) ? cost_of_solve(&rival->plan) : INFINITY));
    solve->start.kind =
        solve->start.kind == START_RESUMED && !is_dry_run(solve->options) ? START_COLD : solve->start.kind;
    for (Bet *bet = bets->bets; bet < bets->bets + METHOD_COUNT; bet++) {
        const bool has_run = bet->run.standing.obstacle || bet->mark_count > 0;
        TRY(has_run && needs_iterations(solve) ? give_up(bet) : stepping_abandon(&bet->run));
    }
    return OK;
}

Status bets_offer_best_points(Bets *bets) {
    for (int i = 0; bets->bets && i < METHOD_COUNT; i++) {
        Stepping *run = &bets->bets[i].run;
        if (!is_proven(bets->solve->answer.best.verdict.outcome)) {
            TRY(stepping_abandon(run));
            TRY(stepping_offer_best_point(run));
        }
    }
    return OK;
}

void bets_destroy(Bets *bets) {
    for (int i = 0; bets->bets && i < METHOD_COUNT; i++) {
        stepping_destroy(&bets->bets[i].run);
    }
    pool_release(&bets->pool);
    bets->bets = NULL;
}
