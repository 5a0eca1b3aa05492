/* The ways between terms, the numbers of an arithmetic, and text. Every function is local. */
#ifndef MODEL_TERM_SUMS_H
#define MODEL_TERM_SUMS_H

#include "linalg/precise/arithmetic.h"
#include "model/decimals.h"

/* No number's text is longer. */
enum {
    LONGEST_DECIMAL = MOST_BITS / 3 + 32
};

/* Appends the terms of a number that is rounded to so many digits. 0 has none. */
Status append_number(Context *context, Entry place, const Arithmetic *a, const Word *x, int digits,
                     Entries *terms);

void sum_terms(const Arithmetic *a, const Entry *terms, int64_t count, Word *out);

/* These write as "%.*e" does, with so many significant digits, and return the length. */
int format_number(char *text, const Arithmetic *a, const Word *x, int digits);
int format_terms(char *text, const Entry *terms, int64_t count, int digits);

#endif
