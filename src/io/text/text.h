/* The lines of a text file, however it was saved: gzipped or not, from a pipe, in UTF-8 or as a byte-order
 * mark says, with any line ending. Every function is local. */
#ifndef IO_TEXT_TEXT_H
#define IO_TEXT_TEXT_H

#include "base/context.h"

#include <iconv.h>
#include <zlib.h>

/* Characters at..end-1, not terminated. */
typedef struct {
    const char *at;
    const char *end;
} Span;

typedef enum {
    ENCODING_UNKNOWN,
    ENCODING_BINARY,
    ENCODING_BYTES,
    ENCODING_DECODED,
} Encoding;

/* Less text is parsed in the time that it takes to open a file on every rank. */
enum {
    LONG_LINE = 1 << 16
};

typedef struct {
    Context *context;
    const char *path;
    gzFile file;
    Encoding encoding;
    iconv_t decoder;
    bool has_zero_byte; /* One near the start does no harm in a comment, but explains a failure. */
    bool exhausted;
    int fetched; /* bytes after `filled` that are yet to be decoded */
    char *buffer;
    int64_t capacity;
    int64_t discarded; /* the characters before the buffer */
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

/* For a binary file, in place of lines. The first leaves what it shows to be read. */
Span text_first_bytes(Text *text);
bool text_next_bytes(Text *text, Span *bytes);

/* Whether the line that was just returned is the last, and has no ending. */
bool text_lacks_ending(const Text *text, Span line);

/* Puts back the line that was just returned. */
void text_unread(Text *text, Span line);

/* As text_next_line(), but as many whole lines as have been read ahead, with their endings. */
bool text_next_lines(Text *text, Span *lines);

/* The number of lines, of which the last may lack its ending. */
int64_t count_lines(Span lines);

/* A text that needs no closing. */
Text text_in_memory(Context *context, const char *path, Span lines, int64_t lines_before);

/* Whether the characters are the file's own bytes, so that text_offset() is a place in it. */
bool text_is_plain(const Text *text);
int64_t text_offset(const Text *text);

/* Whether the next line has LONG_LINE characters or more. It reads no further than that. */
bool text_line_is_long(Text *text);

/* Passes a line without keeping it, and returns the offset of its ending. */
int64_t text_pass_line(Text *text);

/* Goes back to a line of a plain, regular file. */
void text_seek(Text *text, int64_t offset, int64_t lines_before);

/* Remembers the present place, and returns to it. */
void text_mark(Text *text);
void text_rewind(Text *text);

/* Records bad input as "path:line: cause", or without the line in a binary file. */
Status text_fail(const Text *text, const char *format, ...) PRINTF_LIKE(2);

#endif
