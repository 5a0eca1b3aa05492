/* The CSV file of the methods' own measures, a row for each step. It is written as the solve goes, by rank 0.
 * Every function is local, and records failures in the context. */
#ifndef IO_TRACE_H
#define IO_TRACE_H

#include "solver/solver.h"

#include <stdio.h>

typedef struct {
    const char *path;
    bool is_continued; /* The file of an earlier solve is appended to. */
    FILE *file;
    const TraceColumn *columns; /* The last row had these. */
} Trace;

/* Makes the file, unless the path is empty or it is open. */
void trace_open(Context *context, const TraceColumn *columns, Trace *trace);

/* A row starts with the method's own measures of a step, and ends with the time and the errors of the point
 * that it reached. A row with other columns than the last gets a new heading. */
void trace_begin_row(Trace *trace, const TraceColumn *columns, const Progress *progress);
void trace_end_row(Context *context, Trace *trace, const Errors *errors, bool is_swapped);

/* Safe on a zeroed trace. */
void trace_close(Trace *trace);

#endif
