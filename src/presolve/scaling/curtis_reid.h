/* The scales of rows and columns that bring the magnitudes of a problem's data nearest to 1. */
#ifndef PRESOLVE_SCALING_CURTIS_REID_H
#define PRESOLVE_SCALING_CURTIS_REID_H

#include "model/row_values.h"
#include "model/scales.h"

/* The sizes are in bits. */
typedef struct {
    double of_columns;   /* how much nearer to 1 the mean number comes than by scaling the rows alone */
    double of_constants; /* the span of those in b or in c, where any below 1 counts as 1 */
    bool trusts_small;   /* Numbers that only look negligible are fitted too. */
} Unevenness;

typedef struct {
    RowValues exponents;
    /* The fit took some numbers for negligible, which their units may explain instead. */
    bool left_small_out;
} ColumnFit;

/* Collective. Gives each row of each block the exponent of two that its weight should have; see RowPair.
 * There are no values if the problem is less uneven than `least` in both ways. The problem must be settled,
 * and have been divided by the given scales. The result does not depend on the number of ranks. */
Status fit_exponents(Pool *pool, const Problem *problem, const Scales *given, Unevenness least,
                     ColumnFit *result);

#endif
