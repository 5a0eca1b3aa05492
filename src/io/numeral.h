/* A number as a file spells it. Every function is local. */
#ifndef IO_NUMERAL_H
#define IO_NUMERAL_H

#include "io/text/fields.h"
#include "model/decimals.h"

typedef struct {
    double value;
    Span text; /* It is empty for a number that is exactly its double. */
} Numeral;

/* This is expect_real(), and keeps the field. */
Status expect_numeral(const Text *text, Span field, const char *what, Numeral *numeral);

/* Appends the numeral's terms, which the place's value multiplies. */
Status append_numeral(Context *context, Entry place, Numeral numeral, Entries *terms);

#endif
