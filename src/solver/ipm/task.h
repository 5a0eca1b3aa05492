/* What the parts of the interior-point solver read about their run. */
#ifndef SOLVER_IPM_TASK_H
#define SOLVER_IPM_TASK_H

#include "plan/stable_plan.h"
#include "solver/ipm/step_rule.h"

typedef struct {
    Plan plan;
    StablePlan stable;

    /* The rest is set when the run starts. */
    MethodChoice choice;
    const StepRule *rule;
    const Stage *stage;
    double tolerance;
    Variation variation;
    Start *start;
    int iterations; /* Earlier runs took so many. */
} Task;

#endif
