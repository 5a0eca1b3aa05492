/* A solver's lines of progress, in the log and to the caller's callback. Every function is local. */
#ifndef SOLVER_REPORT_H
#define SOLVER_REPORT_H

#include "newton/iterate.h"
#include "solver/solver.h"

void report_newton_heading(Context *context);

/* Without errors only the callback is told, and the method logs a line of its own. */
void report_newton_step(Context *context, Launch launch, const Errors *errors, Steps steps);

static const Advice FIRST_ORDER_ADVICE = {"this method has stopped gaining", TAKE_NEWTON_STEPS,
                                          LIKE_NEWTON_STEPS};

void report_first_order_heading(Context *context);

/* This is such a solver's assess(). It reports now and then, and at the end. */
Status assess_first_order_step(Context *context, Launch launch, void *self, Step last);

#endif
