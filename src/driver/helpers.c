#include "driver/helpers.h"

#include "solver/ipm/ipm.h"

static Status hand_to_helpers(Context *context, int helpers, Entries *entries) {
    return helpers < context->size ? entries_route(context, entries, in_turn_by_block, &helpers, entries)
                                   : OK;
}

/* The other ranks have no ranges of y. */
static void share_ending(Context *context, Ending *ending) {
    Ending first = *ending;
    comm_broadcast(context, &first, sizeof first, 0);
    ending->stop = first.stop;
    ending->iterations = first.iterations;
    ending->checkpoint_saved = first.checkpoint_saved;
    ending->signs = first.signs;
    ending->solution.claim = first.solution.claim;
    ending->solution.least_eigenvalue = first.solution.least_eigenvalue;
    ending->ray.claim = first.ray.claim;
}

void ending_free(Ending *ending) {
    solution_free(&ending->solution);
    solution_free(&ending->ray);
    point_sizes_free(&ending->sizes);
}

Status iterate_on_helpers(Context *context, const Task *task, Ending *ending) {
    const int helpers = task->plan.ownership.ranks;
    Problem *problem = &task->presolved->stage.problem;
    *ending = (Ending){.iterations = task->iterations};
    solution_create(context, problem, &ending->solution);
    solution_create(context, problem, &ending->ray);
    ending->ray.claim = CLAIM_NOTHING;
    TRY(agree(context));
    TRY(hand_to_helpers(context, helpers, &problem->entries));
    for (int i = 0; i < start_point_count(task->start); i++) {
        Solution *point = &task->start->stored.points[i];
        TRY(task->start->is_presolved ? OK : map_forward(context, task->presolved, point));
        TRY(hand_to_helpers(context, helpers, &point->x));
        TRY(hand_to_helpers(context, helpers, &point->s));
    }
    Context part = comm_narrow(context, helpers);
    if (part.rank < part.size) {
        run_loop(&part, task, ending);
    }
    TRY(comm_rejoin(context, part));
    if (helpers < context->size) {
        share_ending(context, ending);
    }
    return OK;
}
