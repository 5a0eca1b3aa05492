#include "driver/helpers.h"

#include "driver/loop.h"

static int helper_of(const Entry *entry, const void *data) {
    return entry->block % *(const int *)data;
}

static Status hand_to_helpers(Context *context, int helpers, Entries *entries) {
    return helpers < context->size ? entries_route(context, entries, helper_of, &helpers, entries) : OK;
}

static void share_ending(Context *context, int64_t constraint_count, Ending *ending) {
    Ending first = *ending;
    team_broadcast(context, &first, sizeof first, 0);
    team_broadcast(context, ending->solution.y, (size_t)constraint_count * sizeof(double), 0);
    ending->stop = first.stop;
    ending->iterations = first.iterations;
    ending->checkpoint_saved = first.checkpoint_saved;
    ending->solution.claim = first.solution.claim;
    ending->solution.least_eigenvalue = first.solution.least_eigenvalue;
}

Status iterate_on_helpers(Context *context, const Task *task, Ending *ending) {
    const int helpers = task->plan.ownership.ranks;
    Problem *problem = &task->stack->stage.problem;
    *ending = (Ending){.iterations = task->iterations};
    solution_create(context, problem, &ending->solution);
    TRY(agree(context));
    TRY(hand_to_helpers(context, helpers, &problem->entries));
    for (int i = 0; i < start_point_count(task->start); i++) {
        Solution *point = &task->start->stored.points[i];
        TRY(stack_push(context, task->stack, point));
        TRY(hand_to_helpers(context, helpers, &point->x));
        TRY(hand_to_helpers(context, helpers, &point->s));
    }
    Context part = team_narrow(context, helpers);
    if (part.rank < part.size) {
        run_loop(&part, task, ending);
    }
    TRY(team_rejoin(context, part));
    if (helpers < context->size) {
        share_ending(context, problem->constraint_count, ending);
    }
    return OK;
}
