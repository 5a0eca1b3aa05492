#include "io/trace.h"

#include <errno.h>
#include <string.h>

static void cannot_write(const Trace *trace) {
    fail(trace->context, ERROR_WRITE, "%s: cannot write: %s", trace->path, strerror(errno));
}

void trace_open(Context *context, const char *path, const TraceColumn *columns, bool continued,
                Trace *trace) {
    *trace = (Trace){context, path, NULL, columns};
    if (context->rank != 0 || !*path) {
        return;
    }
    trace->file = fopen(path, continued ? "a" : "w");
    if (!trace->file) {
        cannot_write(trace);
        return;
    }
    if (ftell(trace->file) <= 0) {
        fputs("iteration,n,gap", trace->file);
        for (const TraceColumn *column = columns; column->name; column++) {
            fprintf(trace->file, ",%s", column->name);
        }
        fputc('\n', trace->file);
    }
}

void trace_write(const Trace *trace, int iteration, double degree, double gap, const void *state) {
    if (!trace->file) {
        return;
    }
    fprintf(trace->file, "%d,%.0f,%.17g", iteration, degree, gap);
    for (const TraceColumn *column = trace->columns; column->name; column++) {
        fprintf(trace->file, ",%.17g", *(const double *)((const char *)state + column->offset));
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
