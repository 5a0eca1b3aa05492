#include "base/context.h"

#include <stdarg.h>
#include <stdio.h>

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

Status forgo(Context *context, const char *words) {
    log_line(context, "      %s: %s", words, context->message);
    context->message[0] = '\0';
    return context->error = OK;
}
