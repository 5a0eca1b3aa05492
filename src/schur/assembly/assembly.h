/* Forms M in parallel and hands it to a back end. An owner forms the part of each of its private blocks.
 * For the shared blocks the columns of M are dealt to their assembly group (see structure.h) by cost. */
#ifndef SCHUR_ASSEMBLY_ASSEMBLY_H
#define SCHUR_ASSEMBLY_ASSEMBLY_H

#include "schur/assembly/replica.h"
#include "schur/symbolic/structure.h"

/* The private or the shared blocks' data. */
typedef struct {
    BlockData *blocks_data;
    int64_t count;
    double *column_cost; /* This counts this rank's work. */
    bool empty;          /* No rank has an entry there. */
} Pass;

typedef struct {
    const Space *space;
    Pool pool;
    int order;
    Pass own;
    Pass shared;
    AssemblyGroup assemblers; /* This rank is in this group. */
    Replicas replicas;
    const double **table;
    double *work;
} Assembly;

/* Collective. `layout` says where M's columns will be stored, so that they can be computed there; it may
 * be NULL. */
Status assembly_create(const Space *space, const Problem *problem, const SchurStructure *structure,
                       const Layout *layout, Assembly *assembly);

/* Local. Safe on a zeroed or half-built assembly. */
void assembly_destroy(Assembly *assembly);

/* Collective. Adds M, for the space's present frame, to the target. False on should_stop().
 *
 * An entry's rounding error goes by its terms, which may be far larger than their sum. So the diagonal also
 * gets `shift` times what it would be without cancellation. */
bool assemble(Assembly *assembly, double shift, AssemblyTarget *target);

#endif
