/* What a solve does next. The policy is local and pure, so all ranks agree on it, and tests can give it any
 * history. It counts work and never time, so the same input on the same ranks gives the same digits.
 *
 * The incumbent is the method that the user chose, or the default. Before it starts, the first-order methods
 * may get trials: runs that go on for as long as their rate promises to beat it. If its answer falls short,
 * it is retried with other recipes, and then rescued with more digits. A tolerance beyond doubles goes to
 * those at once. An optimal answer that rests on its residuals alone is probed, and rescued if that refutes
 * it. Exact facial reduction goes before a rescue, since more digits cannot settle an ill-posed problem. */
#ifndef DRIVER_POLICY_H
#define DRIVER_POLICY_H

#include "driver/policy/history.h"

typedef enum {
    ACTION_PRESOLVE, /* Add the problem that the recipe gives. */
    ACTION_ANALYSE,  /* Add a run of the method on the problem, with its estimate. */
    ACTION_ADVANCE,  /* Announce and start the run, and step until it ends or no longer promises a win. */
    ACTION_DROP,     /* Give the trial up, and keep its best point. */
    ACTION_VERIFY,   /* Offer that point as the answer. */
    ACTION_REDUCE,   /* Seek exact chains of faces in the given problem. */
    ACTION_FINISH,
} ActionKind;

typedef struct {
    ActionKind kind;

    Recipe recipe;
    bool is_first_of_recipe;
    double most_open_cost; /* The form is left open if every form costs more. */
    bool wants_rough_cost;

    int method;
    int problem;
    Role role;
    double tolerance_share;
    bool may_settle; /* The run may end at the full tolerance, if the share takes much longer. */

    int run;
    double incumbent_cost; /* It is infinite for the incumbent itself, and if that does not fit. */
    double budget;         /* A trial's start may cost so much, or a whole rescue, probe or reduction. */
    bool hands_over;       /* The dropped trial's point becomes the incumbent's start. */
} Action;

Action policy_next(const Policy *policy, const History *history);

#endif
