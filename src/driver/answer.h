/* The best verified answer of a solve. Collective unless marked local. */
#ifndef DRIVER_ANSWER_H
#define DRIVER_ANSWER_H

#include "solver/ipm/task.h"

/* Its outcome is OUTCOME_NONE until there is one. */
typedef struct {
    Solution solution;
    Verdict verdict;
    /* It is a weak ray that was firm on a face which holds every solution. Then there is none, however near
     * a point may come. */
    bool is_firm_on_face;
    int run;
} Verified;

typedef struct {
    Context *context;
    const Problem *problem;
    const Options *options;
    History *history;
    int run;                 /* The next candidates come from this one. */
    Scaling laid_out_for;    /* the last iterations; on the same grids, few entries of their point travel */
    Verified best;           /* a solution, unless a firm ray was found */
    Verified weak_ray;       /* the best weak ray */
    bool is_refuted;         /* by a firm ray whose rounding is above the tolerance, which proves no status */
    bool looked_feasible[2]; /* in any attempt */
} Answer;

/* Lifts and verifies what an iteration ended with, and keeps what is better. The ending's solutions are used
 * up. */
Status answer_postsolve_and_verify(Answer *answer, const Presolved *presolved, Ending *ending);

/* The same for a stepper, whose weak rays count for nothing. Without a presolved problem there is no ray and
 * nothing to lift. */
Status answer_verify_steps(Answer *answer, const Presolved *presolved, Solution *solution, Solution *ray);

/* The same for a solution alone. */
Status answer_verify_solution(Answer *answer, const Presolved *presolved, Solution *solution);

/* Verifies the first candidate, which is a point of the user's problem without a claim. */
Status answer_verify_point(Answer *answer, const Solution *point);

/* After the last attempt, this makes the weak ray the answer if it is firm on a face, or if every attempt
 * has failed and no solution seems near. */
void answer_accept_weak_ray(Answer *answer, bool was_stopped);

/* Local. */
void answer_free(Answer *answer);

#endif
