/* What the Schur complement M = A G H G' A' looks like. The plan fills it in before
 * anything large is allocated. */
#ifndef SCHUR_SYMBOLIC_STRUCTURE_H
#define SCHUR_SYMBOLIC_STRUCTURE_H

#include "linalg/sparse/sparse.h"
#include "schur/assembly/formulas.h"
#include "schur/symbolic/subdomain.h"

typedef struct {
    int32_t block;
    BlockLoad load;
} HeldLoad;

/* The consecutive ranks that assemble a shared block's part of M, each from a copy of its entries and of the
 * scaling's columns that it needs. Two assembly groups are equal or apart. A private block has no ranks: its
 * owner forms the part, and sends the entries. */
typedef struct {
    int first;
    int count;
} AssemblyGroup;

/* A coordinate that more than `dense_count` constraints meet, a dense column, would fill a sparse M. Its term
 * h aa' is kept out, as a border row a sqrt(h) with -1 on the diagonal. So are the terms of a block that so
 * many constraints meet. */
typedef struct {
    int constraints;
    int *position; /* Each constraint stands here in M. */
    /* This replaces those if each rank forms only its own term of M. Otherwise it is NULL. */
    const Subdomain *subdomain;
    double *subdomain_bytes; /* Each rank has one. */
    double dense_count;
    Fill fill; /* A sparse factor has this. */
    int tile;  /* A dense factor has this. */

    int order; /* This counts the border of M too. */
    int negative_pivots;
    int *first_border; /* Each block has one. It is NULL without a border. */
    HeldLoad *loads;   /* They belong to the blocks whose entries are on this rank. */
    int64_t load_count;
    double entries; /* A has so many. */
    double assembly_cost;

    AssemblyGroup *assembly_groups; /* Each block has one. It is NULL if no block is shared. */
} SchurStructure;

static inline AssemblyGroup assemblers_of(const SchurStructure *structure, int64_t block) {
    return structure->assembly_groups ? structure->assembly_groups[block] : (AssemblyGroup){0, 0};
}

/* Where each column of a block's scaling serves few constraints, as in max-cut, fetching it would move more
 * numbers than sending their columns of M does. They are then assembled by the owner that has it whole. */
static inline bool is_assembled_by_holders(SchurForm form, Owners owners, double constraints) {
    return form.is_product && owners.ranks > 1 && owners.grid_rows == 1 &&
           2 * (double)form.height * form.width > constraints * constraints / 2;
}

static inline bool has_border(const SchurStructure *structure) {
    return structure->order > structure->constraints;
}

/* The order of M, or of this rank's term of it. */
static inline int assembled_order(const SchurStructure *structure) {
    return structure->subdomain ? structure->subdomain->count : structure->order;
}

/* Local. Where a constraint is in that matrix, or -1. */
int assembled_position(const SchurStructure *structure, int32_t constraint);

/* Collective. Starts a structure, which lacks its positions, fill, tile and assembly groups. The problem must
 * be settled, with no block longer than a slice. */
Status measure_loads(Pool *pool, const Problem *problem, double dense_count, SchurStructure *structure);

/* Collective. The positions that make a dense M cheapest to assemble. */
Status order_by_weight(Context *context, const Problem *problem, int *position);

#endif
