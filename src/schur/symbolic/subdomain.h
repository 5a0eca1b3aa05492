/* Orders the constraints of each subdomain (see separators.h), on the rank that owns it. */
#ifndef SCHUR_SYMBOLIC_SUBDOMAIN_H
#define SCHUR_SYMBOLIC_SUBDOMAIN_H

#include "linalg/sparse/fronts.h"
#include "linalg/sparse/sparse.h"
#include "schur/symbolic/separators.h"

typedef struct {
    int count;
    int32_t *numbers; /* These number its constraints, ascending. */
    int *position;    /* Each is eliminated in this place. The interior comes first. */
    int interior;
    FrontRow *boundary; /* the others, in that order */
} Subdomain;

typedef struct {
    double rows;
    Fill fill; /* Its own factor has this. */
} SubdomainSize;

/* Collective. `sizes` gets that of each of the ownership's ranks, which may be more than there are. */
Status order_subdomains(Pool *pool, const Couplings *couplings, int64_t m, const Ownership *ownership,
                        const Separators *separators, Subdomain *own, SubdomainSize *sizes);

#endif
