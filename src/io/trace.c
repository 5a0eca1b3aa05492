#include "io/trace.h"

#include <errno.h>
#include <string.h>

static void cannot_write(const Trace *trace) {
    fail(trace->context, ERROR_WRITE, "%s: cannot write: %s", trace->path, strerror(errno));
}

void trace_open(Context *context, const char *path, const Method *method, bool continued, Trace *trace) {
    *trace = (Trace){context, path, NULL, 1};
    if (context->rank != 0 || !*path) {
        return;
    }
    trace->file = fopen(path, continued ? "a" : "w");
    if (!trace->file) {
        cannot_write(trace);
        return;
    }
    if (ftell(trace->file) <= 0) {
        fprintf(trace->file, "iteration,n,gap,%s\n", method->trace_columns);
    }
    for (const char *c = method->trace_columns; *c; c++) {
        trace->columns += *c == ',';
    }
}

void trace_write(const Trace *trace, int iteration, const Work *work) {
    if (!trace->file) {
        return;
    }
    fprintf(trace->file, "%d,%.0f,%.17g", iteration, work->space->degree, work->iterate->gap);
    for (int i = 0; i < trace->columns; i++) {
        fprintf(trace->file, ",%.17g", work->trace[i]);
    }
    if (fputc('\n', trace->file) == EOF || fflush(trace->file) != 0) {
        cannot_write(trace);
    }
}

void trace_close(Trace *trace) {
    if (trace->file) {
        fclose(trace->file);
        trace->file = NULL;
    }
}
