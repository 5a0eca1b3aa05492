/* MathWorks, "MAT-File Format". */
#include "io/sedumi/mat_format.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum {
    OLD_HEADER_BYTES = 20,
    LONGEST_NAME = 64,
    COMPRESSED = 15,
    CHUNK = 1 << 15,
};

static uint32_t word_at(const unsigned char *bytes, bool is_big) {
    uint32_t word = 0;
    for (int i = 0; i < 4; i++) {
        word = word << 8 | bytes[is_big ? i : 3 - i];
    }
    return word;
}

/* It ends in the version, 0x100 or 0x200, and two letters that give the order of bytes. */
static int version_in_header(const unsigned char *bytes, int64_t count) {
    const bool is_big = count >= MAT_HEADER_BYTES && memcmp(bytes + 126, "MI", 2) == 0;
    const bool is_little = count >= MAT_HEADER_BYTES && memcmp(bytes + 126, "IM", 2) == 0;
    return (is_big || is_little) && bytes[124 + is_big] == 0 && bytes[124 + is_little] <= 2
               ? bytes[124 + is_little]
               : 0;
}

/* Version 4 starts with a matrix: its type in decimal digits, two sizes, a flag, and a name. */
static bool starts_with_a_matrix(const unsigned char *bytes, int64_t count, bool is_big) {
    if (count <= OLD_HEADER_BYTES) {
        return false;
    }
    const uint32_t type = word_at(bytes, is_big);
    const uint32_t name = word_at(bytes + 16, is_big);
    return type / 100 == (is_big ? 10 : 0) && word_at(bytes + 12, is_big) <= 1 && name > 1 &&
           name <= LONGEST_NAME && isalpha(bytes[OLD_HEADER_BYTES]);
}

bool looks_like_mat(Text *text) {
    const Span first = text_first_bytes(text);
    const unsigned char *bytes = (const unsigned char *)first.at;
    const int64_t count = first.end - first.at;
    const bool found = version_in_header(bytes, count) > 0 || starts_with_a_matrix(bytes, count, false) ||
                       starts_with_a_matrix(bytes, count, true);
    text->encoding = found ? ENCODING_BINARY : text->encoding;
    return found;
}

bool looks_like_octave_text(Text *text) {
    const Span first = text_first_bytes(text);
    const size_t count = (size_t)MIN(first.end - first.at, 4 * (int64_t)MAT_HEADER_BYTES);
    return count > 0 && *first.at == '#' && memmem(first.at, count, "# name: ", 8) &&
           memmem(first.at, count, "# type: ", 8);
}

static Status pass_compressed(FILE *file, int64_t length) {
    unsigned char in[CHUNK];
    unsigned char out[CHUNK];
    z_stream stream = {0};
    int state = inflateInit(&stream);
    while (state == Z_OK) {
        if (stream.avail_in == 0) {
            stream.next_in = in;
            stream.avail_in = (unsigned)fread(in, 1, (size_t)MIN(length, CHUNK), file);
            length -= stream.avail_in;
        }
        stream.next_out = out;
        stream.avail_out = CHUNK;
        state = inflate(&stream, Z_NO_FLUSH);
    }
    inflateEnd(&stream);
    return state == Z_STREAM_END ? OK : state == Z_MEM_ERROR ? ERROR_MEMORY : ERROR_INPUT;
}

static Status check_elements(Context *context, FILE *file, const char *name) {
    unsigned char bytes[MAT_HEADER_BYTES];
    if (version_in_header(bytes, (int64_t)fread(bytes, 1, MAT_HEADER_BYTES, file)) != 1) {
        return OK;
    }
    const bool is_big = bytes[126] == 'M';
    const int64_t size = fseeko(file, 0, SEEK_END) == 0 ? ftello(file) : 0;
    int64_t next = MAT_HEADER_BYTES;
    for (int number = 1; next < size; number++) {
        const bool has_tag = fseeko(file, next, SEEK_SET) == 0 && fread(bytes, 1, 8, file) == 8;
        const int64_t length = word_at(bytes + 4, is_big);
        next += 8 + length;
        if (!has_tag || next > size) {
            return fail(context, ERROR_INPUT, "%s: the file is cut short, in variable %d", name, number);
        }
        const Status status = word_at(bytes, is_big) == COMPRESSED ? pass_compressed(file, length) : OK;
        if (status != OK) {
            return fail(context, status, "%s: variable %d %s", name, number,
                        status == ERROR_INPUT ? "is damaged" : "does not fit in memory");
        }
    }
    return OK;
}

Status check_mat_elements(Context *context, const char *path, const char *name) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        return fail(context, ERROR_INPUT, "%s: cannot open it again", name);
    }
    const Status status = check_elements(context, file, name);
    fclose(file);
    return status;
}
