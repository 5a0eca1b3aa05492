/* A coupling is a set of constraints that are all coupled in M: those of a matrix block, or of one coordinate
 * of a separable block. M has the pattern of BB', where B has a column for each coupling. */
#ifndef SCHUR_SYMBOLIC_COUPLINGS_H
#define SCHUR_SYMBOLIC_COUPLINGS_H

#include "base/pool.h"
#include "model/problem.h"

typedef struct {
    int64_t count;
    int32_t *blocks;  /* Each coupling comes from this block. They ascend. */
    int64_t *start;   /* Each coupling's members start here. The total comes last. */
    int32_t *members; /* ascending in each */
    bool *is_border;  /* it is kept out of M, and counts in neither of the next */
    double largest;   /* No rank has a larger one. */
    double pairs;     /* The pairs of members on all ranks bound the entries of M. */
} Couplings;

/* Collective. Those of this rank's entries. For `dense_count`, see SchurStructure. The problem must be
 * settled. */
Status list_couplings(Pool *pool, const Problem *problem, double dense_count, Couplings *couplings);

/* Local. Whether a sparse factor of this many entries gains nothing. */
static inline bool is_nearly_full(double entries, double m) {
    return entries > m * m / 6;
}

#endif
