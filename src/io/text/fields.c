#include "io/text/fields.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static inline bool is_separator(char c) {
    return c == ' ' || c == '\t' || c == ',' || c == '(' || c == ')' || c == '{' || c == '}' || c == '=' ||
           c == '\f' || c == '\v' || c == '\32'; /* the last ends a DOS file */
}

static inline bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool is_fortran_overflow(Span field) {
    const char *c = field.at;
    while (c < field.end && *c == '*') {
        c++;
    }
    return c == field.end && c - field.at >= 4;
}

bool next_field(Span *line, Span *field) {
    const char *at = line->at;
    while (at < line->end && is_separator(*at)) {
        at++;
    }
    const char *end = at;
    while (end < line->end && !is_separator(*end)) {
        end++;
    }
    *field = (Span){at, end};
    const bool comment =
        at < end && (*at == '"' || *at == '#' || *at == '%' || (*at == '*' && !is_fortran_overflow(*field)));
    line->at = comment ? line->end : end;
    return at < end && !comment;
}

static bool holds_data(const Text *text, Span line) {
    Span field;
    if (next_field(&line, &field) && *field.at != '*') {
        return true;
    }
    /* A look ahead must not complain, or it would hide a fault on an earlier line. */
    if (!text->marked && (span_is(field, "*INTEGER") || span_is(field, "*RANK1"))) {
        text_fail(text, "the %s section makes this a problem with %s, which sdpmpi does not solve",
                  excerpt_of(field).text, field.at[1] == 'I' ? "integer variables" : "rank constraints");
    }
    return false;
}

bool next_data_line(Text *text, Span *line) {
    while (text_next_line(text, line)) {
        if (holds_data(text, *line)) {
            return true;
        }
    }
    return false;
}

bool reach_long_line(Text *text) {
    for (Span line; !text_line_is_long(text);) {
        if (!text_next_line(text, &line)) {
            return false;
        }
        if (holds_data(text, line)) {
            text_unread(text, line);
            return false;
        }
    }
    return true;
}

int64_t split_fields(Span line, Span *fields, int capacity) {
    int64_t count = 0;
    for (Span field; next_field(&line, &field); count++) {
        if (count < capacity) {
            fields[count] = field;
        }
    }
    return count;
}

bool span_is(Span span, const char *word) {
    return (size_t)(span.end - span.at) == strlen(word) && memcmp(span.at, word, strlen(word)) == 0;
}

/* Fortran writes D for the exponent's letter, and leaves the letter out before three digits. `rest` is what
 * strtod has left, and has room for one more character. Returns whether it was such an exponent. */
static bool respell_exponent(char *rest) {
    const bool lacks_letter = (*rest == '+' || *rest == '-') && strlen(rest) == 4;
    if (lacks_letter) {
        memmove(rest + 1, rest, 5);
    } else if (*rest != 'd' && *rest != 'D') {
        return false;
    }
    *rest = 'e';
    return true;
}

/* strtod takes words and hexadecimal numbers too. */
static bool parse_text(char *text, double *value) {
    const char *first = text + (*text == '+' || *text == '-');
    if (!(is_digit(*first) || *first == '.') || first[1] == 'x' || first[1] == 'X') {
        return false;
    }
    char *end = text;
    *value = strtod(text, &end);
    if (end != text && respell_exponent(end)) {
        *value = strtod(text, &end);
    }
    return *end == '\0';
}

bool parse_real(Span field, double *value) {
    const size_t length = (size_t)(field.end - field.at);
    char room[128];
    char *text = length + 2 <= sizeof room ? room : calloc(length + 2, 1);
    bool is_number = false;
    if (text && !memchr(field.at, '\0', length)) {
        memcpy(text, field.at, length);
        text[length] = '\0';
        is_number = parse_text(text, value);
    }
    if (text != room) {
        free(text);
    }
    return is_number;
}

bool parse_integer(Span field, int64_t *value) {
    double real = 0;
    const bool whole = parse_real(field, &real) && fabs(real) < 0x1p53 && real == floor(real);
    *value = whole ? (int64_t)real : 0;
    return whole;
}

Status expect_real(const Text *text, Span field, const char *what, double *value) {
    const bool parsed = parse_real(field, value);
    if (parsed && isfinite(*value)) {
        return OK;
    }
    const Excerpt excerpt = excerpt_of(field);
    const char *word = excerpt.text + (excerpt.text[0] == '-' || excerpt.text[0] == '+');
    if (parsed || strncasecmp(word, "nan", 3) == 0 || strncasecmp(word, "inf", 3) == 0) {
        return text_fail(text, "%s '%s' is not finite", what, excerpt.text);
    }
    return text_fail(text, "%s '%s' is not a number", what, excerpt.text);
}

Status expect_integer(const Text *text, Span field, const char *what, int64_t least, int64_t most,
                      int64_t *value) {
    double real = 0;
    const bool whole = parse_integer(field, value);
    if (!whole && !(parse_real(field, &real) && fabs(real) >= 0x1p53)) {
        return text_fail(text, "%s '%s' is not a whole number", what, excerpt_of(field).text);
    }
    if (!whole || *value < least || *value > most) {
        return text_fail(text, "%s %s is outside the range %" PRId64 " to %" PRId64 "%s", what,
                         excerpt_of(field).text, least, most,
                         whole && least == 1 && *value == 0 ? " (counting starts at 1)" : "");
    }
    return OK;
}

const char *decimal_comma_hint(Span line) {
    for (const char *c = line.at; line.end - c > 2; c++) {
        if (is_digit(c[0]) && c[1] == ',' && is_digit(c[2])) {
            return "; a comma separates numbers, so write decimal commas as points";
        }
    }
    return "";
}

Excerpt excerpt_of(Span field) {
    Excerpt excerpt = {{0}};
    const ptrdiff_t length = MIN(field.end - field.at, (ptrdiff_t)sizeof excerpt.text - 4);
    for (ptrdiff_t i = 0; i < length; i++) {
        excerpt.text[i] = (char)(field.at[i] >= ' ' && field.at[i] <= '~' ? field.at[i] : '?');
    }
    if (length < field.end - field.at) {
        memcpy(excerpt.text + length, "...", 4);
    }
    return excerpt;
}
