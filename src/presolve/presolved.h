/* All the transforms, one after the other. Collective unless marked local. */
#ifndef PRESOLVE_PRESOLVED_H
#define PRESOLVE_PRESOLVED_H

#include "presolve/step.h"

typedef struct {
    Pool pool;
    Stage stage;   /* after the last transform */
    void **states; /* of each */

    /* Stored points are those of the problem after the last transform that cannot push. */
    int first_pushing;
    Problem stored_shape; /* without b or entries */
} TransformStack;

/* Works on a copy of the problem, which must be settled. */
Status stack_apply(Context *context, const Problem *problem, TransformRules rules, TransformStack *stack);

/* Back to a solution of the given problem. */
Status stack_lift(Context *context, const TransformStack *stack, Judge judge, Solution *solution);

/* Between points of the last stage and stored ones. Pushing expands a factor, and drops the entries that have
 * no position. */
Status stack_lift_to_store(Context *context, const TransformStack *stack, Solution *point);
Status stack_push(Context *context, const TransformStack *stack, Solution *point);

/* Local. The first sets a bit for each transform that changed the problem, and the second names those. */
unsigned stack_steps(const TransformStack *stack);
const char *transform_name(int bit);

/* Local. Safe on a zeroed or half-built stack. */
void stack_destroy(TransformStack *stack);

#endif
