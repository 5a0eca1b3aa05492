#include "io/trace.h"

#include <errno.h>
#include <math.h>
#include <string.h>

static void cannot_write(Context *context, const Trace *trace) {
    fail(context, ERROR_WRITE, "%s: cannot write: %s", trace->path, strerror(errno));
}

static void write_heading(FILE *file, const TraceColumn *columns) {
    fputs("iteration,n,gap", file);
    for (const TraceColumn *column = columns; column->name; column++) {
        fprintf(file, ",%s", column->name);
    }
    fputs(",seconds,primal_infeasibility,dual_infeasibility,relative_gap\n", file);
}

void trace_open(Context *context, const TraceColumn *columns, Trace *trace) {
    if (context->rank != 0 || !*trace->path || trace->file) {
        return;
    }
    trace->columns = columns;
    trace->file = fopen(trace->path, trace->is_continued ? "a" : "w");
    if (!trace->file) {
        cannot_write(context, trace);
    } else if (ftell(trace->file) <= 0) {
        write_heading(trace->file, columns);
    }
}

void trace_begin_row(Trace *trace, const TraceColumn *columns, const Progress *progress) {
    if (!trace->file) {
        return;
    }
    if (columns != trace->columns) {
        write_heading(trace->file, columns);
        trace->columns = columns;
    }
    fprintf(trace->file, "%d,%.0f,%.17g", progress->iterations, progress->degree, progress->gap);
    for (const TraceColumn *column = columns; column->name; column++) {
        fprintf(trace->file, ",%.17g", *(const double *)((const char *)progress->traced + column->offset));
    }
}

void trace_end_row(Context *context, Trace *trace, const Errors *errors, bool is_swapped) {
    if (!trace->file) {
        return;
    }
    const double *dimacs = errors->dimacs;
    if (fprintf(trace->file, ",%.6f,%.3e,%.3e,%.3e\n", clock_total(&context->clock),
                dimacs[is_swapped ? 2 : 0], dimacs[is_swapped ? 0 : 2],
                fmax(fabs(dimacs[4]), fabs(dimacs[5]))) < 0 ||
        fflush(trace->file) != 0) {
        cannot_write(context, trace);
    }
}

void trace_close(Trace *trace) {
    if (trace->file) {
        fclose(trace->file);
        trace->file = NULL;
    }
}
