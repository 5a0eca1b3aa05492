/* Candidates for the answer that have more digits than doubles. Every function is collective. */
#ifndef DRIVER_ANSWER_DIGITS_H
#define DRIVER_ANSWER_DIGITS_H

#include "driver/answer/answer.h"

/* Verifies what a run ended with, and keeps what is better. Its solutions are used up. */
Status answer_verify_digits(Answer *answer, const Decimals *decimals, bool is_rescue, Findings *findings);

/* Verifies an initial point. It is taken as a solution only. */
Status answer_verify_long_point(Answer *answer, const Decimals *decimals, const Solution *point);

/* Verifies what facial reduction has left in the answer. That outweighs every other candidate. */
Status answer_verify_faces(Answer *answer, const Decimals *decimals);

#endif
