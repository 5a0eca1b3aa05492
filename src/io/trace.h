/* The CSV file of a method's own measures, a row for each step. It is written as the solve goes, by rank 0.
 * Every function is local, and records failures in the context. */
#ifndef IO_TRACE_H
#define IO_TRACE_H

#include "solver/ipm/step_rule.h"

#include <stdio.h>

typedef struct {
    Context *context;
    const char *path;
    FILE *file;
    const TraceColumn *columns;
} Trace;

/* An empty path means no trace. */
void trace_open(Context *context, const char *path, const TraceColumn *columns, bool continued, Trace *trace);

/* The columns are in the method's `state`. */
void trace_write(const Trace *trace, int iteration, double degree, double gap, const void *state);

/* Safe on a zeroed trace. */
void trace_close(Trace *trace);

#endif
