/* Gives each rank blocks that share their constraints, wherever they stand in the file. */
#ifndef SCHUR_SYMBOLIC_NEIGHBOURS_H
#define SCHUR_SYMBOLIC_NEIGHBOURS_H

#include "product/ownership.h"
#include "schur/symbolic/couplings.h"

/* Collective. `moved` becomes the ownership with other owners; or with the same, if the graph of blocks
 * cannot be cut. There must be several ranks, and every block on one of them. Rank 0 holds that graph. */
Status gather_neighbours(Pool *pool, const Couplings *couplings, const Ownership *ownership, Scaling scaling,
                         Ownership *moved);

#endif
