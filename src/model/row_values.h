/* A number for each row of each of a problem's blocks, whole on every rank. Local unless marked collective.
 */
#ifndef MODEL_ROW_VALUES_H
#define MODEL_ROW_VALUES_H

#include "base/pool.h"
#include "model/solution.h"

typedef struct {
    int64_t count;
    int64_t *start; /* Each block starts here. */
    double *values;
} RowValues;

/* Collective. */
Status row_values_make(Pool *pool, const Problem *problem, double value, RowValues *rows);

/* Collective. The magnitudes of the diagonal entries, which may be on any ranks. */
Status row_values_of_diagonal(Pool *pool, const Problem *problem, const Entries *entries, RowValues *rows);

/* 1 if there are no values. */
double row_value_or_one(RowValues rows, int32_t block, int32_t row);

/* The indices in `values` of the rows that weigh an entry; see RowPair. */
RowPair row_values_of(RowValues rows, const BlockSpec *blocks, const Entry *entry);

/* Multiplies each entry by the root of its two rows' values, or divides it. */
void row_values_weigh(RowValues weights, const BlockSpec *blocks, bool divides, Entries *entries);

/* Collective. Sets to zero what is below this share of the largest number in y, or in x. A row of x whose
 * diagonal entry goes is cleared, so that x stays in its cone. */
Status solution_drop_tiny(Context *context, const Problem *problem, double share, Solution *solution);

#endif
