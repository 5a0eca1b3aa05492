/* Every number that the policy decides by. */
#ifndef DRIVER_THRESHOLDS_H
#define DRIVER_THRESHOLDS_H

#include "base/rates.h"

/* A solve below this cost gets no trials and leaves nothing open, and is retried even for its last digits. */
#define SHORT_SOLVE COST_OF_A_MOMENT

/* Only a solve above this cost gets a trial of the Lagrangian method. */
#define LONG_SOLVE (20 * COST_OF_A_LONG_RUN)

/* A trial gets this share of the incumbent's cost before its rate counts. */
static const double TRIAL_SHARE = 0.08;

/* A trial that can tell its likely cost may take so many times that. */
static const double LIKELY_MARGIN = 3;

/* A trial that met an obstacle is started again only with so many times the budget. */
static const double BUDGET_GROWTH = 4;

/* What a trial has spent is lost either way, so only the rest must cost less than the incumbent. But rates
 * slow, and so that figure grows by this much for each of the incumbent's cost that has gone. */
static const double DISTRUST = 2;

/* Below this residual and relative gap, a dropped trial's point is a better start for the incumbent than its
 * own. The incumbent then needs about this share of its iterations. */
static const double GOOD_START = 0.1;
static const double SHARE_FROM_GOOD_START = 0.5;

/* Samples are this far apart in cost. Not every step measures the error, so it counts as of its last fall,
 * within the second ratio. */
static const double SAMPLE_SPACING = 1.15;
static const double MOST_STALENESS = 1.4;

/* These are shares of the tolerance. A first-order method ends just inside its own, and eliminated variables
 * sum the errors of others. The other belongs to a retry. */
static const double SHARE_AFTER_RECASTING = 0.1;
static const double RESIDUAL_SHARE = 0.5;

/* Below the first tolerance, a solve starts with more digits. Below the second, a rescue has no budget. */
static const double BEYOND_DOUBLES = 0.99e-14;
static const double ASKS_FOR_DIGITS = 0.99e-10;

/* A rescue may cost the first of these, or so many times what the doubles have cost. If they came near, it
 * gets only a share of that. It starts if its likely cost is within another share of its budget. */
static const double RESCUE_BUDGET = 100 * COST_OF_A_LONG_RUN;
static const double RESCUE_MULTIPLE = 5;
static const double SHARE_WHEN_NEAR = 0.2;
static const double SHARE_TO_START = 0.2;

/* An ill-posed problem takes ever more digits. So a rescue also ends at so many times its likely cost, beyond
 * this. */
static const double MOST_OVERRUN = 500;
static const double OVERRUN_AFTER_PROBE = 30; /* A refuted answer is the usual sign of such a problem. */
static const double LEAST_RESCUE_BUDGET = 0.5 * COST_OF_A_LONG_RUN;

/* Where doubles fall short, a point within the tolerance often has a wrong value still. So a rescue aims far
 * inside. */
static const double SHARE_IN_A_RESCUE = 1e-7;

/* A probe may cost this, or as much as the solve has. A rescue's answer is probed again, up to so many times
 * in all. */
static const double PROBE_BUDGET = 0.5 * COST_OF_A_SECOND;
static const int MOST_PROBES = 3;

/* Exact facial reduction may cost this, or as much as the solve has. */
static const double CHAIN_BUDGET = 2 * COST_OF_A_SECOND;

/* A probe may spend this share of its budget on a path that has been followed before. */
static const double SHARE_TO_REPEAT = 0.2;

/* Below this tolerance, the solve has gone about as deep as a probe would. */
static const double LEAST_PROBED_TOLERANCE = 1e-30;

#endif
