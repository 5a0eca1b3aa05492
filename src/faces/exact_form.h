/* The user's problem as an ExactProgram, and the way back. Every function is local.
 *
 * A slack is in its cone if some real matrices are semidefinite. A scalar is one of order 1, and a free one
 * is two with opposite signs. A second-order cone is an arrow, and a Hermitian matrix has twice the order. */
#ifndef FACES_EXACT_FORM_H
#define FACES_EXACT_FORM_H

#include "faces/central_pair.h"
#include "model/solution.h"

typedef struct {
    const Problem *problem;
    int *first_square; /* Each block has one. */
    ExactProgram program;
    bool is_shortened; /* Numbers that round short fractions were taken for those. */
} ExactForm;

/* Returns how many fractions the program has, or infinity if a cone has no such form. */
double exact_form_size(const Problem *problem);

/* The terms must all be here, and sorted. Unless they are exact, this sets the search's uncertainty. */
Status exact_form_make(FaceSearch *search, const Problem *problem, const Decimals *decimals, bool are_exact,
                       ExactForm *form);
void exact_form_free(ExactForm *form);

/* Calls `take` with each number of a vector that is not 0, at its position in the user's blocks. */
typedef Status NumberTaker(Entry place, mpq_srcptr number, void *user);
Status list_given_numbers(const ExactForm *form, Side side, Rationals vector, NumberTaker *take, void *user);

#endif
