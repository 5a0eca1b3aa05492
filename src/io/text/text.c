#include "io/text/text.h"

#include "base/pool.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    READ_BYTES = 1 << 18
};

Status text_open(Context *context, const char *path, Text *text) {
    *text = (Text){.context = context, .path = path};
    text->file = strcmp(path, "-") == 0 ? gzdopen(dup(STDIN_FILENO), "rb") : gzopen(path, "rb");
    if (!text->file) {
        return fail(context, ERROR_INPUT, "%s: cannot open: %s", path, strerror(errno));
    }
    gzbuffer(text->file, READ_BYTES / 2);
    return OK;
}

void text_close(Text *text) {
    if (text->file) {
        gzclose(text->file);
    }
    if (text->encoding == ENCODING_DECODED) {
        iconv_close(text->decoder);
    }
    free(text->buffer);
    *text = (Text){0};
}

static const char NOT_TEXT[] = "this is not text, or a MATLAB file. Unpack any archive but gzip, and save "
                               "text as UTF-8 or with a byte-order mark";

Status text_fail(const Text *text, const char *format, ...) {
    char cause[MESSAGE_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (text->encoding == ENCODING_BINARY) {
        return fail(text->context, ERROR_INPUT, "%s: %s", text->path, cause);
    }
    return fail(text->context, ERROR_INPUT, "%s:%" PRId64 ": %s", text->path,
                text->has_zero_byte ? 1 : MAX(text->line, 1), text->has_zero_byte ? NOT_TEXT : cause);
}

/* A byte-order mark names its encoding. The longer of two that begin alike comes first. */
static const struct {
    const char *bytes;
    int length;
    const char *encoding; /* It is NULL for UTF-8, whose bytes serve as they are. */
} MARKS[] = {
    {"\xef\xbb\xbf", 3, NULL},   {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"},
    {"\xff\xfe", 2, "UTF-16LE"}, {"\xfe\xff", 2, "UTF-16BE"},
};

/* Returns the length of the mark, which is U+FEFF in UTF-8 once it is decoded. */
static int read_mark(Text *text, const char *bytes, int count) {
    text->encoding = ENCODING_BYTES;
    for (int i = 0; i < COUNT_OF(MARKS); i++) {
        if (count < MARKS[i].length || memcmp(bytes, MARKS[i].bytes, (size_t)MARKS[i].length) != 0) {
            continue;
        }
        if (MARKS[i].encoding) {
            text->decoder = iconv_open("UTF-8", MARKS[i].encoding);
            if ((intptr_t)text->decoder == -1) {
                text_fail(text, "this system cannot read %s; save the file as UTF-8", MARKS[i].encoding);
                return 0;
            }
            text->encoding = ENCODING_DECODED;
        }
        return MARKS[0].length;
    }
    return 0;
}

/* Turns the bytes after `filled` into UTF-8, and returns their new number. A character that the read has cut
 * in two is put back. */
static int decode(Text *text, int count) {
    size_t left = (size_t)count;
    size_t room = 2 * left;
    if (reserve(text->context, &text->buffer, &text->capacity, text->filled + 3 * (int64_t)count, 1) != OK) {
        return 0;
    }
    char *first = text->buffer + text->filled;
    char *in = memmove(first + room, first, left);
    char *out = first;
    if (iconv(text->decoder, &in, &left, &out, &room) == (size_t)-1 && (errno != EINVAL || text->exhausted)) {
        text->line += count_lines((Span){text->buffer + text->next, out});
        text_fail(text, "the text is cut short, or is not in the encoding that its byte-order mark names");
        return 0;
    }
    while (left > 0) {
        gzungetc((unsigned char)in[--left], text->file);
    }
    return (int)(out - first);
}

static void fetch(Text *text) {
    if (text->fetched > 0 ||
        reserve(text->context, &text->buffer, &text->capacity, text->filled + READ_BYTES, 1) != OK) {
        return;
    }
    char *bytes = text->buffer + text->filled;
    const int count = gzread(text->file, bytes, READ_BYTES);
    int error = Z_OK;
    gzerror(text->file, &error);
    if (count < 0 || error != Z_OK) {
        const char *cause =
            error == Z_BUF_ERROR ? "the gzip stream is cut short" : "the gzip stream is damaged";
        for (int i = 0; i < count; i++) {
            text->line += bytes[i] == '\n';
        }
        text->line++;
        text_fail(text, "%s", error == Z_ERRNO ? strerror(errno) : cause);
        return;
    }
    text->fetched = count;
}

Span text_first_bytes(Text *text) {
    fetch(text);
    const char *first = text->buffer ? text->buffer : "";
    return (Span){first, first + text->fetched};
}

bool text_next_bytes(Text *text, Span *bytes) {
    *bytes = text_first_bytes(text);
    text->fetched = 0;
    return bytes->at < bytes->end;
}

static void read_more(Text *text) {
    const int64_t done = text->marked ? text->mark : text->next;
    if (text->buffer && done > 0) {
        memmove(text->buffer, text->buffer + done, (size_t)(text->filled - done));
        text->discarded += done;
        text->filled -= done;
        text->next -= done;
        text->mark = 0;
    }
    fetch(text);
    if (text->context->error != OK || !text->buffer) {
        return;
    }
    int count = text->fetched;
    const bool is_first = text->encoding == ENCODING_UNKNOWN;
    text->fetched = 0;
    text->exhausted = count < READ_BYTES;
    if (is_first) {
        text->next = text->mark = read_mark(text, text->buffer, count);
    }
    if (text->encoding == ENCODING_DECODED) {
        count = decode(text, count);
    }
    text->has_zero_byte |= is_first && memchr(text->buffer, '\0', (size_t)count);
    text->filled += count;
}

/* Where the first CR or LF from `length` on is, or `available`. The window keeps the search for one from
 * passing many of the other. */
static int64_t find_line_end(const char *start, int64_t length, int64_t available) {
    for (int64_t window = 128; length < available; window *= 2) {
        const char *feed = memchr(start + length, '\n', (size_t)MIN(window, available - length));
        const int64_t end = feed ? feed - start : MIN(length + window, available);
        const char *carriage = memchr(start + length, '\r', (size_t)(end - length));
        if (carriage || feed) {
            return carriage ? carriage - start : end;
        }
        length = end;
    }
    return length;
}

bool text_next_line(Text *text, Span *line) {
    for (int64_t length = 0; text->context->error == OK; read_more(text)) {
        const int64_t available = text->filled - text->next;
        const char *start = text->buffer ? text->buffer + text->next : "";
        length = find_line_end(start, length, available);
        if (length + 1 < available || text->exhausted) { /* one more character tells CR from CR LF */
            const bool pair = length + 1 < available && start[length] == '\r' && start[length + 1] == '\n';
            *line = (Span){start, start + length};
            text->next += MIN(available, length + 1 + pair);
            text->line += available > 0;
            return available > 0;
        }
    }
    return false;
}

bool text_lacks_ending(const Text *text, Span line) {
    return line.end == text->buffer + text->filled;
}

void text_unread(Text *text, Span line) {
    text->next = line.at - text->buffer;
    text->line--;
}

static bool ends_line(const char *c) {
    return (c[0] == '\n') | ((c[0] == '\r') & (c[1] != '\n'));
}

int64_t count_lines(Span lines) {
    const int64_t length = lines.end - lines.at;
    int64_t count = length > 0;
    for (int64_t i = 0; i < length - 1; i++) {
        count += ends_line(lines.at + i);
    }
    return count;
}

bool text_next_lines(Text *text, Span *lines) {
    for (; text->context->error == OK; read_more(text)) {
        int64_t end = text->filled - !text->exhausted;
        while (!text->exhausted && end > text->next && !ends_line(text->buffer + end - 1)) {
            end--;
        }
        if (end > text->next) {
            *lines = (Span){text->buffer + text->next, text->buffer + end};
            text->next = end;
            text->line += count_lines(*lines);
            return true;
        }
        if (text->exhausted) {
            break;
        }
    }
    return false;
}

Text text_in_memory(Context *context, const char *path, Span lines, int64_t lines_before) {
    return (Text){context,
                  path,
                  .exhausted = true,
                  .buffer = (char *)lines.at,
                  .filled = lines.end - lines.at,
                  .line = lines_before};
}

bool text_is_plain(const Text *text) {
    return text->encoding == ENCODING_BYTES && gzdirect(text->file) && strcmp(text->path, "-") != 0;
}

int64_t text_offset(const Text *text) {
    return text->discarded + text->next;
}

bool text_line_is_long(Text *text) {
    if (text->filled - text->next < LONG_LINE && !text->exhausted) {
        read_more(text);
    }
    return text->filled - text->next >= LONG_LINE &&
           find_line_end(text->buffer + text->next, 0, LONG_LINE) == LONG_LINE;
}

int64_t text_pass_line(Text *text) {
    while (text_line_is_long(text)) {
        text->next += LONG_LINE;
    }
    const int64_t first = text_offset(text);
    Span rest = {0};
    text->line += text->next == text->filled; /* nothing is left of it that would count */
    return text_next_line(text, &rest) ? first + (rest.end - rest.at) : first;
}

void text_seek(Text *text, int64_t offset, int64_t lines_before) {
    text->discarded = offset;
    text->filled = text->next = 0;
    text->exhausted = false;
    text->line = lines_before;
    if (gzseek(text->file, offset, SEEK_SET) < 0) {
        text_fail(text, "%s", strerror(errno));
    }
}

void text_mark(Text *text) {
    text->marked = true;
    text->mark = text->next;
    text->marked_line = text->line;
}

void text_rewind(Text *text) {
    text->marked = false;
    text->next = text->mark;
    text->line = text->marked_line;
}
