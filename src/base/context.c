#include "base/context.h"

#include <stdarg.h>
#include <stdio.h>

static const double LONGEST_SILENCE_SECONDS = 20;

/* A phase's own log is told after this silence, and then this often. */
static const double BRIEF_SILENCE_SECONDS = 1;
static const double SECONDS_BETWEEN_UPDATES = 0.25;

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

void log_phase(Context *context, const char *activity, double fraction_done) {
    const double now = MPI_Wtime();
    char line[MESSAGE_CAPACITY];
    if (context->rank != 0 || !context->log ||
        now - context->logged_at < (context->phase_log ? BRIEF_SILENCE_SECONDS : LONGEST_SILENCE_SECONDS) ||
        now - context->phase_logged_at < SECONDS_BETWEEN_UPDATES) {
        return;
    }
    snprintf(line, sizeof line, "      ... %s, %.0f%% done", activity, 100 * fraction_done);
    if (context->phase_log) {
        context->phase_log(line, context->phase_log_user);
        context->phase_logged_at = now;
    } else {
        log_line(context, "%s", line);
    }
}

Status forgo(Context *context, const char *words) {
    log_line(context, "      %s: %s", words, context->message);
    context->message[0] = '\0';
    return context->error = OK;
}
