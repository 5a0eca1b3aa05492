/* Orders the whole of M on one rank, and predicts the size of its sparse factor. */
#ifndef SCHUR_SYMBOLIC_FILL_H
#define SCHUR_SYMBOLIC_FILL_H

#include "linalg/sparse/sparse.h"
#include "schur/symbolic/couplings.h"

/* Collective. `position` gets the order of elimination of the m constraints: by minimum degree, within so
 * many independent parts. The fill has the border too. It is infinite if M is too full for the prediction to
 * be worth making. */
Status predict_fill(Context *context, const Couplings *couplings, int64_t m, int parts, int *position,
                    Fill *fill);

#endif
