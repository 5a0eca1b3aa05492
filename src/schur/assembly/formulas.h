/* The arithmetic of the Schur complement: a block's data and its scaling give columns of M's lower triangle.
 * Every function is local. */
#ifndef SCHUR_ASSEMBLY_FORMULAS_H
#define SCHUR_ASSEMBLY_FORMULAS_H

#include "schur/assembly/block_data.h"
#include "schur/symbolic/incidence.h"

/* Adds weight * values[i * stride] to M at (rows[i], column). The rows ascend, from the diagonal down. */
typedef struct {
    int column;
    const int *rows;
    const double *values;
    int stride;
    int count;
    double weight;
} Contribution;

/* Where a back end takes M in. The assembly goes through the columns in windows. */
typedef struct AssemblyTarget AssemblyTarget;
struct AssemblyTarget {
    void (*add)(AssemblyTarget *target, Contribution contribution);
    /* Makes room for a column in this window; false if there is none. NULL if there always is. */
    bool (*admit)(AssemblyTarget *target, int column);
    /* Collective. Ends a window. May be NULL. */
    void (*flush)(AssemblyTarget *target);
};

/* The columns of a block's `left` and `right` (see cone.h); those that no task needs may be missing. */
typedef struct {
    const double **left;
    const double **right;
    bool two_sided; /* left and right differ */
} Factors;

/* What a block's part of M takes. */
typedef struct {
    double constraints; /* So many touch the block. */
    double entries;
    double cost;      /* Assembling it costs this; see rates.h. */
    double products;  /* its entries, counting overlaps */
    double workspace; /* It counts doubles, and only where they are as many as the block has. */
    double borders;
    double positive_borders;
} BlockLoad;

/* One for each kind of SchurForm. */
typedef struct {
    /* Completes a load that has its constraints, its entries, and the products of a full part. */
    void (*predict)(const Incidence *incidence, const Entries *entries, BlockLoad *load);
    BlockDataBuilder *build;
    double (*task_cost)(const BlockData *block_data, int constraint);
    int64_t (*work_length)(const BlockData *block_data);
    /* Adds the columns for tasks first..end-1. */
    void (*run)(const BlockData *block_data, Factors factors, int first, int end, double *work,
                AssemblyTarget *target);
    /* The constraint's entry on M's diagonal if no terms cancelled. NULL where they hardly can. */
    double (*gross_diagonal)(const BlockData *block_data, Factors factors, int constraint);
} SchurFormulas;

extern const SchurFormulas MATRIX_FORMULAS;
extern const SchurFormulas VECTOR_FORMULAS;

static inline const SchurFormulas *formulas_for(SchurForm form) {
    return form.is_product ? &MATRIX_FORMULAS : &VECTOR_FORMULAS;
}

#endif
