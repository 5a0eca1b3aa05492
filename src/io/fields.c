#include "io/fields.h"

#include "io/decimal.h"

#include <float.h>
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

/* A number as its significant digits times a power of ten. A double's rounding never depends on more than
 * 768 digits and on whether the rest are zero. */
typedef struct {
    char digits[800];
    int count;
    int64_t exponent;
} Decimal;

static const char *scan_digits(const char *c, const char *end, Decimal *decimal) {
    bool any = false;
    for (bool fraction = false; c < end && (is_digit(*c) || (*c == '.' && !fraction)); c++) {
        if (*c == '.') {
            fraction = true;
            continue;
        }
        any = true;
        decimal->exponent -= fraction;
        if (decimal->count == 770) {
            decimal->digits[769] = (char)(*c != '0' ? '1' : decimal->digits[769]);
            decimal->exponent++;
        } else if (decimal->count > 0 || *c != '0') {
            decimal->digits[decimal->count++] = *c;
        }
    }
    return any ? c : NULL;
}

/* Fortran leaves the letter out of an exponent of three digits. */
static bool scan_exponent(const char *c, const char *end, Decimal *decimal) {
    const bool letter = *c == 'e' || *c == 'E' || *c == 'd' || *c == 'D';
    if (!letter && !((*c == '+' || *c == '-') && end - c == 4)) {
        return false;
    }
    c += letter;
    const bool negative = c < end && *c == '-';
    c += c < end && (*c == '-' || *c == '+');
    int64_t exponent = 0;
    const char *first = c;
    for (; c < end && is_digit(*c); c++) {
        exponent = MIN(10 * exponent + (*c - '0'), 100000000);
    }
    decimal->exponent += negative ? -exponent : exponent;
    return c == end && c > first;
}

/* With 64 bits the digits and the power are exact. Rounding twice then errs only where the first ends halfway
 * between two doubles; that gives NaN. */
static double round_in_long_double(uint64_t whole, int exponent) {
    const long double value = times_power_of_ten((long double)whole, exponent);
    const double rounded = (double)value;
    const long double mirrored = 2 * value - rounded;
    return value != rounded && (double)mirrored == mirrored ? NAN : rounded;
}

static double round_decimal(Decimal *decimal) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    while (decimal->count > 0 && decimal->digits[decimal->count - 1] == '0') {
        decimal->count--;
        decimal->exponent++;
    }
    if (decimal->count == 0) {
        return 0;
    }
    uint64_t whole = 0;
    for (int i = 0; i < MIN(decimal->count, 19); i++) {
        whole = 10 * whole + (uint64_t)(decimal->digits[i] - '0');
    }
    if (decimal->count <= 15 && llabs(decimal->exponent) <= 22) { /* both factors are exact */
        const double power = powers[llabs(decimal->exponent)];
        return decimal->exponent < 0 ? (double)whole / power : (double)whole * power;
    }
    const bool is_short = LDBL_MANT_DIG == 64 && decimal->count <= 19 && llabs(decimal->exponent) <= 27;
    const double rounded = is_short ? round_in_long_double(whole, (int)decimal->exponent) : NAN;
    if (!isnan(rounded)) {
        return rounded;
    }
    snprintf(decimal->digits + decimal->count, 30, "e%" PRId64, decimal->exponent);
    return strtod(decimal->digits, NULL); /* without a point, the locale has no say */
}

bool parse_real(Span field, double *value) {
    const char *c = field.at;
    const bool negative = c < field.end && *c == '-';
    c += c < field.end && (*c == '-' || *c == '+');
    Decimal decimal;
    decimal.count = 0;
    decimal.exponent = 0;
    c = scan_digits(c, field.end, &decimal);
    if (!c || (c < field.end && !scan_exponent(c, field.end, &decimal))) {
        return false;
    }
    *value = (negative ? -1 : 1) * round_decimal(&decimal);
    return true;
}

bool parse_integer(Span field, int64_t *value) {
    const char *c = field.at;
    for (*value = 0; c < field.end && c - field.at < 15 && is_digit(*c); c++) {
        *value = 10 * *value + (*c - '0');
    }
    if (c == field.end && c > field.at) {
        return true;
    }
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
