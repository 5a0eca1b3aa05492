/* What it would cost to factor M by subdomains. */
#ifndef PLAN_SUBDOMAIN_PLAN_H
#define PLAN_SUBDOMAIN_PLAN_H

#include "schur/backend/backend.h"

/* Collective. Completes a plan that has only its loads, and may give the blocks other owners. It gets no back
 * end if M has a border or large couplings, a block is on a group, or the separators alone cost more than
 * `most`. */
Status plan_subdomains(Pool *pool, const Couplings *couplings, Scaling scaling, double most,
                       Ownership *ownership, SchurPlan *plan);

#endif
