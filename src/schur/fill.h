/* Predicts the size of M's sparse factor, from which constraints meet in which block. */
#ifndef SCHUR_FILL_H
#define SCHUR_FILL_H

#include "linalg/sparse.h"
#include "model/problem.h"

/* Collective. Coordinates of vector blocks that more than `dense_count` constraints meet are left out.
 * `position` gets the order of elimination, which gives this many ranks independent parts to work on.
 * The fill is infinite if M is too full for the prediction to be worth making. */
Status predict_fill(Context *context, const Problem *problem, double dense_count, int ranks, int *position,
                    Fill *fill);

#endif
