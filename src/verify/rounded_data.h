/* How much of a solution's value is owed to the rounding of the problem's data. */
#ifndef VERIFY_ROUNDED_DATA_H
#define VERIFY_ROUNDED_DATA_H

#include "model/scales.h"
#include "product/precise/precise_point.h"

/* Collective. Returns how far the value may move, to first order, if each rounded number changes in its 16th
 * digit. A number counts as rounded if it has about as many digits as a double. Shorter ones are exact, and
 * so are all in a problem that has longer ones. */
double effect_of_rounded_data(const PreciseProgram *program, const Scales *whole, const PrecisePoint *point);

#endif
