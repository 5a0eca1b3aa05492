/* Predicts the size of M's sparse factor, from which constraints meet in which block. */
#ifndef SCHUR_FILL_H
#define SCHUR_FILL_H

#include "model/problem.h"

typedef struct {
    double entries; /* infinite if M is too full for the prediction to be worth making */
    double flops;
} Fill;

/* Collective. Coordinates of vector blocks that more than `dense_count` constraints meet are left out.
 * `position` gets the order of elimination, which gives this many ranks independent parts to work on. */
Status predict_fill(Context *context, const Problem *problem, double dense_count, int ranks, int *position,
                    Fill *fill);

#endif
