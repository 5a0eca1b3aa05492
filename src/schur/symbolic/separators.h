/* The blocks of a rank are its subdomain. A constraint that only they meet is interior to it. Any other is in
 * the separator of the smallest node of the rank tree that has all its subdomains. */
#ifndef SCHUR_SYMBOLIC_SEPARATORS_H
#define SCHUR_SYMBOLIC_SEPARATORS_H

#include "product/ownership.h"
#include "schur/symbolic/couplings.h"

enum {
    INTERIOR = -1
};

/* See rates.h. */
typedef struct {
    int8_t *depths; /* Each member of a coupling has that of its separator's node, or INTERIOR. */
    double cost;    /* Factoring the fronts costs this. */
    double elapsed; /* the same along the longest path up the tree */
    double entries; /* The fronts have so many. */
    double *bytes;  /* Each rank needs so many. */
} Separators;

/* Collective. For the m constraints, and owners that are single ranks. The figures are bounds. */
Status find_separators(Pool *pool, const Couplings *couplings, int64_t m, const Ownership *ownership,
                       Separators *separators);

#endif
