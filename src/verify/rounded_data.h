/* What a solution owes to the rounding of its problem's data. */
#ifndef VERIFY_ROUNDED_DATA_H
#define VERIFY_ROUNDED_DATA_H

#include "model/scales.h"
#include "product/precise/precise_point.h"

/* Programs print a double in full with 15 to 21 digits, and by default with 6. */
enum {
    LEAST_PRINTED_DIGITS = 6,
    LEAST_ROUNDED_DIGITS = 15,
    MOST_ROUNDED_DIGITS = 21,
};

/* A rounded number this far below its neighbours may be what is left of 0. */
static const double NOISE = 1e-14;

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
