/* The judge of a solution that has digits. It sees the decimals of the problem and of the solution, lays both
 * out afresh, and works in arithmetic that is wider than they are. */
#ifndef VERIFY_VERIFY_DIGITS_H
#define VERIFY_VERIFY_DIGITS_H

#include "verify/verify.h"

typedef struct {
    double tolerance;
    bool is_firm; /* The solution is a ray whose doubles are firm. */
} DigitSettings;

/* Collective. The problem must be settled. */
Status verify_digits(Context *context, const Problem *problem, const Decimals *decimals,
                     const Solution *solution, DigitSettings settings, Verdict *verdict);

#endif
