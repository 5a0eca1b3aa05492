/* What a solution owes to the rounding of its problem's data. */
#ifndef VERIFY_ROUNDED_DATA_H
#define VERIFY_ROUNDED_DATA_H

#include "model/scales.h"
#include "product/precise/precise_point.h"

/* These say how far the value may move, to first order. All data is exact in a problem with longer numbers
 * than doubles. */
typedef struct {
    /* Each number with about as many digits as a double changes there. Shorter ones are exact. */
    double in_16th_digit;
    double in_last_digit; /* Those with six digits or more change too, in their last. */
    bool is_any_rounded;  /* Some number counts for the first. */
} RoundingEffect;

/* Collective. */
RoundingEffect effect_of_rounded_data(const PreciseProgram *program, const Scales *whole,
                                      const PrecisePoint *point);

#endif
