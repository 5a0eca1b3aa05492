/* The best verified answer of a solve. Collective unless marked local. */
#ifndef DRIVER_ANSWER_H
#define DRIVER_ANSWER_H

#include "driver/answer/result.h"
#include "driver/options.h"
#include "faces/faces.h"
#include "presolve/presolved.h"

/* Its outcome is OUTCOME_NONE until there is one. */
typedef struct {
    Solution solution;
    Verdict verdict;
    /* It is a weak ray that was firm on a face which holds every solution. Then there is none, however near
     * a point may come. */
    bool is_firm_on_face;
    RunReport *source; /* It is NULL for an initial point. */
} Verified;

typedef struct {
    Context *context;
    const Problem *problem;
    const Options *options;
    RunReport *source;    /* The next candidates come from this run. */
    Scaling laid_out_for; /* the last iterations; on the same grids, few entries of their point travel */
    Verified best;        /* a solution, unless a firm ray was found */
    Verified weak_ray;    /* the best weak ray */
    bool has_inexact_ray; /* A firm ray rounds by more than the tolerance, and so proves no status. */
    bool was_upheld;      /* A probe has found nothing against the best solution. */
    Refutation refutation;
    bool rests_on_chain; /* If so, the next has what that found. */
    FacesFindings faces;
    bool looked_feasible[2]; /* Some run looked so on that Side. */
} Answer;

/* Local. */
static inline bool answer_is_settled(const Answer *answer) {
    return is_proven(answer->best.verdict.outcome);
}

/* Local. Exchanges a verified candidate for what is kept, if it is better. */
void answer_offer(Answer *answer, Solution *candidate, const Verdict *verdict);

/* Postsolves and verifies what a run ended with, and keeps what is better. Its solutions are used up. */
Status answer_verify_findings(Answer *answer, const Presolved *presolved, Findings *findings,
                              bool is_hurried);

/* The same for a first-order solver, whose weak rays count for nothing. `presolved` is NULL if it took the
 * problem as it was given, and there is then no ray. */
Status answer_verify_steps(Answer *answer, const Presolved *presolved, Solution *solution, Solution *ray);

/* The same for a ray alone, and for a solution alone. */
Status answer_verify_ray(Answer *answer, const Presolved *presolved, Solution *ray);
Status answer_verify_solution(Answer *answer, const Presolved *presolved, Solution *solution);

/* Verifies the first candidate, which is a point of the user's problem without a claim. */
Status answer_verify_point(Answer *answer, const Solution *point);

/* After the last run, this makes the weak ray the answer if it is firm on a face, or if every run
 * has failed and no solution seems near. */
void answer_accept_weak_ray(Answer *answer, bool was_stopped);

/* Local. */
void answer_free(Answer *answer);

#endif
