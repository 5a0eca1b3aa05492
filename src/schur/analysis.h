/* What the Schur complement M = A G H G' A' will look like and cost, found before anything large is
 * allocated. Every rank gets the same answer. Costs are in the units of ownership.h. */
#ifndef SCHUR_ANALYSIS_H
#define SCHUR_ANALYSIS_H

#include "product/ownership.h"

typedef enum {
    BACKEND_AUTO,
    BACKEND_DENSE,
    BACKEND_SPARSE,
    BACKEND_MUMPS, /* only as a wish: sparse, and not small */
} BackendKind;

typedef struct {
    double constraints; /* that touch the block */
    double entries;
    double cost;     /* of assembling its part of M */
    double products; /* entries of that part, counting overlaps */
    double borders;
    double positive_borders;
} BlockLoad;

/* A coordinate that more than `dense_count` constraints meet, a dense column, would fill a sparse M. Its term h aa' is kept out, as a
 * border row a sqrt(h) with -1 on the diagonal. So are the two terms of a second-order cone that a
 * dense_count meets. */
typedef struct {
    BackendKind backend;
    bool small; /* a sparse M that each rank factors by itself */
    int constraints;
    int order; /* of M with its border */
    int negative_pivots;
    int *position;     /* of each constraint in M */
    int *first_border; /* of each block */
    double dense_count;
    BlockLoad *loads;
    double entries; /* of A */
    double assembly_cost;
    double factor_entries;
    double factor_flops;
    double factor_cost;
    double solve_cost;
} Analysis;

/* Collective. The problem must be settled. */
Status analyse(Pool *pool, const Problem *problem, BackendKind wanted, int ranks, Analysis *analysis);

/* Local. Whether every rank helps to assemble a block's part of M, from a copy of its data and scaling.
 * Otherwise its owner forms the part and sends the entries. */
bool is_shared(const Analysis *analysis, const Problem *problem, const Ownership *ownership, int64_t block);

#endif
