/* The lines of a text file, however it was saved: gzipped or not, from a pipe, in UTF-8 or UTF-16, with any
 * line ending. Every function is local. */
#ifndef IO_TEXT_H
#define IO_TEXT_H

#include "base/context.h"

#include <zlib.h>

/* Characters at..end-1, not terminated. */
typedef struct {
    const char *at;
    const char *end;
} Span;

typedef enum {
    ENCODING_UNKNOWN,
    ENCODING_BYTES,
    ENCODING_UTF16_LITTLE,
    ENCODING_UTF16_BIG,
} Encoding;

typedef struct {
    Context *context;
    const char *path;
    gzFile file;
    Encoding encoding;
    bool exhausted;
    char *buffer;
    int64_t capacity;
    int64_t filled;
    int64_t next;
    int64_t line; /* the number of the last line returned */
    bool marked;
    int64_t mark;
    int64_t marked_line;
} Text;

/* The path "-" is standard input. */
Status text_open(Context *context, const char *path, Text *text);

/* Safe after a failed text_open(). */
void text_close(Text *text);

/* False at the end, and on an error, which is recorded in the context. The line lasts until the next call. */
bool text_next_line(Text *text, Span *line);

/* Remembers the present place, and returns to it. */
void text_mark(Text *text);
void text_rewind(Text *text);

/* Records bad input as "path:line: cause". */
Status text_fail(const Text *text, const char *format, ...) PRINTF_LIKE(2);

#endif
