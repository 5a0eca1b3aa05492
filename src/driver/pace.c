#include "driver/pace.h"

static Status save(const Pace *pace) {
    TRY(pace->save(pace->run));
    log_line(pace->context, "      saved the checkpoint %s", pace->task->options->checkpoint);
    return OK;
}

bool pace_forbids_step(const Pace *pace) {
    const Method *method = pace->task->choice.method;
    const int given_limit = pace->task->options->max_iterations;
    const int own_limit = method->iteration_limit > 0 ? method->iteration_limit : 1000000;
    return should_stop(pace->context) ||
           (given_limit == AUTOMATIC ? pace->ending->iterations - pace->task->iterations >= own_limit
                                     : pace->ending->iterations >= given_limit);
}

Status pace_stop_short(const Pace *pace) {
    static const Outcome outcomes[] = {[STOP_NONE] = OUTCOME_ITERATION_LIMIT,
                                       [STOP_DEADLINE] = OUTCOME_TIME_LIMIT,
                                       [STOP_ASKED] = OUTCOME_INTERRUPTED};
    pace->ending->stop = outcomes[pace->context->stop_reason];
    pace->ending->checkpoint_saved = *pace->task->options->checkpoint;
    return pace->ending->checkpoint_saved ? save(pace) : OK;
}

void pace_save_if_due(Pace *pace) {
    Context *context = pace->context;
    const Options *options = pace->task->options;
    if (!*options->checkpoint ||
        comm_all(context,
                 context->rank != 0 || MPI_Wtime() < pace->saved_at + options->checkpoint_interval)) {
        return;
    }
    if (save(pace) != OK) {
        log_line(context, "      going on without a new checkpoint: %s", context->message);
        context->error = OK;
    }
    pace->saved_at = MPI_Wtime();
}
