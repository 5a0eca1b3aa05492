/* The best verified answer of a solve. Collective unless marked local. */
#ifndef DRIVER_ANSWER_H
#define DRIVER_ANSWER_H

#include "driver/task.h"

typedef struct {
    Context *context;
    const Problem *problem;
    const Options *options;
    Solution *solution;
    Verdict verdict; /* with OUTCOME_NONE until there is a solution */
} Answer;

/* Verifies a solution of the user's problem, and exchanges it for the one that is kept if it is better. */
Status answer_verify(Answer *answer, Solution *candidate);

/* The same for the first candidate, if that is a point without a claim. It stays as it is. */
Status answer_verify_point(Answer *answer, const Solution *point);

/* Local. Lets a lift verify solutions as the answer will. */
Judge answer_judge(const Answer *answer);

#endif
