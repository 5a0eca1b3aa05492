/* A run of a method that needs no Schur complement; see solver/solver.h. It takes all ranks, and may pause
 * between any two steps. Collective unless marked local. */
#ifndef DRIVER_RUN_H
#define DRIVER_RUN_H

#include "driver/pace.h"
#include "driver/workspace.h"
#include "io/trace.h"
#include "plan/memory_check.h"
#include "solver/solver.h"

typedef struct {
    Solve *solve;
    Task task; /* without a plan; its presolved problem is NULL unless the method takes presolve steps */
    Pool pool;
    Brief brief;
    Outlook outlook;
    MemoryCheck fit; /* only its memory */

    int number; /* in the history, once it is announced */
    void *self; /* NULL until it has started */
    Standing standing;
    Ending ending;
    Pace pace;
    Trace trace;
    double reported_at;
    Solution best_point; /* It is set once the run is abandoned. */
} Stepping;

/* Finds the outlook, and the fit unless that has an obstacle. Destroy it even on failure, and do not move it.
 */
Status stepping_survey(Solve *solve, MethodChoice choice, Presolved *presolved, Stepping *run);

/* Logs the plan, with the reason for the method, and makes it the result's. */
void stepping_announce(Stepping *run, const char *reason);

/* From the solve's start. If that meets an obstacle, the standing has it, and the run has not started. */
Status stepping_start(Stepping *run, double most_cost);

/* Unless a limit or a signal comes first. */
Status stepping_step(Stepping *run, bool *is_over);

/* Local. Logs a line of progress now. */
void stepping_report(Stepping *run);

/* Gives the solve's answer what the run has found. */
Status stepping_finish(Stepping *run);

/* In place of that, this frees all but the run's best point, if it has one. */
Status stepping_abandon(Stepping *run);

/* After that, the first makes the point the solve's start; the method must take presolve steps. The second
 * gives it to the solve's answer, and uses it up. */
Status stepping_hand_over(const Stepping *run);
Status stepping_offer_best_point(Stepping *run);

/* Safe on a zeroed run, and more than once. */
void stepping_destroy(Stepping *run);

/* The whole run of a method that the user has named. */
Status step_to_the_end(Solve *solve, Presolved *presolved);

#endif
