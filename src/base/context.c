#include "base/context.h"

#include "base/team.h"

#include <stdarg.h>
#include <stdio.h>

static const double LONGEST_SILENCE_SECONDS = 20;

Status fail(Context *context, Status error, const char *format, ...) {
    if (context->error == OK) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(context->message, sizeof context->message, format, arguments);
        va_end(arguments);
        context->error = error;
    }
    return context->error;
}

Status agree(Context *context) {
    const int first = (int)team_min(context, context->error == OK ? context->size : context->rank);
    if (first < context->size) {
        team_broadcast(context, &context->error, sizeof context->error, first);
        team_broadcast(context, context->message, sizeof context->message, first);
    }
    return context->error;
}

void log_line(Context *context, const char *format, ...) {
    if (context->rank != 0 || !context->log) {
        return;
    }
    char line[MESSAGE_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    context->log(line, context->log_user);
    context->logged_at = MPI_Wtime();
}

bool should_stop(Context *context) {
    double flags[2] = {
        context->interrupted || (context->stop && context->stop(context->stop_user)),
        context->rank == 0 && MPI_Wtime() > context->deadline,
    };
    team_reduce(context, flags, 2, MPI_MAX);
    context->interrupted = flags[0] != 0;
    context->out_of_time = flags[1] != 0;
    return context->interrupted || context->out_of_time;
}

bool pause_for_stop(Context *context, const char *activity, double fraction_done) {
    if (MPI_Wtime() - context->logged_at > LONGEST_SILENCE_SECONDS) {
        log_line(context, "      ... %s, %.0f%% done", activity, 100 * fraction_done);
    }
    return should_stop(context);
}
