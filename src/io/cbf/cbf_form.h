/* Puts a CBF model into the primal or the dual form, as it is read; see sections.h. Every function is local.
 */
#ifndef IO_CBF_CBF_FORM_H
#define IO_CBF_CBF_FORM_H

#include "io/reader.h"

typedef struct {
    Reader *reader;
    Pool *pool;
    int64_t capacity;
    int64_t *b_lines;                 /* Each number of b was given on this line. */
    int64_t starts[FAMILY_COUNT + 1]; /* Each family's sections start here, once they are placed. */
} CbfForm;

Status form_add_section(CbfForm *form, Section section);

/* Chooses the form, and makes the blocks and the entries that the structure alone implies. */
Status form_place(CbfForm *form);

/* Adds sign * value * variable to an expression. Without a variable it is a constant; without an expression
 * it is in the objective. */
Status form_add(CbfForm *form, const Coordinate *expression, const Coordinate *variable, double sign,
                Numeral value);

#endif
