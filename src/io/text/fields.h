/* The fields of a line, and the numbers in them. Every function is local, and needs the C locale. */
#ifndef IO_TEXT_FIELDS_H
#define IO_TEXT_FIELDS_H

#include "io/text/text.h"

/* Takes the next field off the line. Blanks and ,(){}= separate fields; one that starts with "*#% begins a
 * comment, unless it is all stars, which is how Fortran prints a number that does not fit. */
bool next_field(Span *line, Span *field);

/* The next line that has a field, or false as for text_next_line(). */
bool next_data_line(Text *text, Span *line);

/* Passes the short lines that have no field. True if a long line follows them. */
bool reach_long_line(Text *text);

/* Fills up to `capacity` fields, and returns how many the line has. */
int64_t split_fields(Span line, Span *fields, int capacity);

bool span_is(Span span, const char *word);

/* Whether the whole field is a decimal number, with e, E, d or D before any exponent. It may overflow. */
bool parse_real(Span field, double *value);

/* Whether the whole field is a whole number below 2^53 in size, however it is spelled. */
bool parse_integer(Span field, int64_t *value);

/* These fail with a message that calls the field `what`. */
Status expect_real(const Text *text, Span field, const char *what, double *value);
Status expect_integer(const Text *text, Span field, const char *what, int64_t least, int64_t most,
                      int64_t *value);

/* Text to append to a complaint about the number of fields in the line; often empty. */
const char *decimal_comma_hint(Span line);

/* A field made fit for a message. */
typedef struct {
    char text[48];
} Excerpt;

Excerpt excerpt_of(Span field);

#endif
