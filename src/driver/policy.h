/* The default method's bets on those that need no Schur complement. Each gets a small share of what the
 * interior-point method is to cost, and goes on for as long as its rate promises a win. That counts work and
 * not time, so the same input on the same ranks gives the same digits. Every function is collective. */
#ifndef DRIVER_POLICY_H
#define DRIVER_POLICY_H

#include "driver/run.h"

enum {
    MOST_MARKS = 256
};

typedef struct {
    double cost;
    double error;
    double residual;
} Mark;

typedef struct {
    Stepping run; /* zeroed until it is surveyed */
    bool is_closed;
    double
        last_stake; /* with which it was started; after an obstacle, only a far larger one is worth a try */
    /* Its error as its cost grew. */
    int mark_count;
    Mark marks[MOST_MARKS];
    Mark latest;
} Bet;

typedef struct {
    Solve *solve;
    Presolved *presolved;
    Bet *bets; /* for each method; or NULL if there are to be none */
    Pool pool;
    double rival; /* the most that it was thought to cost */
} Bets;

/* Local. Whether the options let a long solve start with bets. */
bool expects_bets(const Solve *solve);

/* Destroy them even on failure. */
Status bets_open(Solve *solve, Presolved *presolved, Bets *bets);

/* Whether one suits the problem as it was given. The presolved problem need not be there yet. */
Status bets_find_direct(Bets *bets, bool *found);

/* Starts or resumes the bets that a rough figure for the rival's cost justifies. That often spares its plan.
 */
Status bets_try_early(Bets *bets);

/* The same for the rival's plan, after which they are given up. If that does not fit, they go on to the end.
 * One that has come near leaves its point as the solve's start. */
Status bets_settle(Bets *bets, const MemoryCheck *rival);

/* A lost bet may have come nearer than the rival did before it fell short, or was stopped. */
Status bets_offer_best_points(Bets *bets);

void bets_destroy(Bets *bets);

#endif
