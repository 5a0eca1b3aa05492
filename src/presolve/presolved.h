/* All the presolve steps, one after the other. Collective unless marked local. */
#ifndef PRESOLVE_PRESOLVED_H
#define PRESOLVE_PRESOLVED_H

#include "presolve/step.h"

typedef struct {
    Pool pool;
    Stage stage;   /* This is the problem after the last step. */
    void **states; /* Each step has one, which is NULL if it did nothing. */

    /* Stored points are those of the problem after the last presolve step that has no forward map. */
    int first_forward;
    Problem stored_shape; /* without b or entries */
} Presolved;

/* Works on a copy of the problem, which must be settled. */
Status presolve(Context *context, const Problem *problem, PresolveRules rules, Presolved *presolved);

/* Back to a solution of the given problem. */
Status undo_presolve(Context *context, const Presolved *presolved, Judge judge, Solution *solution);

/* Between points of the last stage and stored ones. The forward map expands a factor, and drops the entries
 * that have no position. */
Status undo_presolve_to_store(Context *context, const Presolved *presolved, Solution *point);
Status map_forward(Context *context, const Presolved *presolved, Solution *point);

/* Local. The first sets a bit for each presolve step that changed the problem, and the second names those. */
unsigned presolved_steps(const Presolved *presolved);
const char *presolve_step_name(int bit);

/* Local. Safe on a zeroed or half-built one, and more than once. */
void presolved_destroy(Presolved *presolved);

#endif
