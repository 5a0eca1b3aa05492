/* A file that appears whole or not at all: it is written under another name, then renamed. A device or a
 * pipe is written directly. Every function is local, and records failures in the context. */
#ifndef IO_OUTPUT_H
#define IO_OUTPUT_H

#include "base/context.h"

#include <limits.h>
#include <stdio.h>

typedef struct {
    Context *context;
    const char *path;
    FILE *file;
    char target[PATH_MAX];         /* the path with links followed */
    char temporary[PATH_MAX + 32]; /* empty when writing directly */
} Output;

Status output_open(Context *context, const char *path, Output *output);
void output_write(Output *output, const void *bytes, size_t count);
void output_flush(Output *output);

/* Moves past what others have written to the temporary file. */
void output_skip(Output *output, int64_t count);

/* Records errno as a failure to write. */
Status output_fail(const Output *output);

/* Puts the file in place if the context has no error, and removes it otherwise. Safe after a failed open. */
Status output_close(Output *output);

/* Whether the path could be written, without touching it. */
Status output_check(Context *context, const char *path);

/* Not a pipe or a device, so it can be read twice. */
bool is_regular_file(const char *path);

/* Whether writing one path would replace the other. */
bool same_file(const char *a, const char *b);

#endif
