/* The arithmetic of the Schur complement: a piece and its scaling give columns of M's lower triangle.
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
typedef struct Sink Sink;
struct Sink {
    void (*add)(Sink *sink, Contribution contribution);
    /* Makes room for a column in this window; false if there is none. NULL if there always is. */
    bool (*admit)(Sink *sink, int column);
    /* Collective. Ends a window. May be NULL. */
    void (*flush)(Sink *sink);
};

/* The columns of a block's `left` and `right` (see cone.h); those that no task needs may be missing. */
typedef struct {
    const double **left;
    const double **right;
    bool two_sided; /* left and right differ */
} Factors;

/* What a block's part of M takes. */
typedef struct {
    double constraints; /* that touch the block */
    double entries;
    double cost;      /* of assembling it; see rates.h */
    double products;  /* its entries, counting overlaps */
    double workspace; /* in doubles, where that is as large as the block */
    double borders;
    double positive_borders;
} BlockLoad;

/* One for each kind of SchurForm. */
typedef struct {
    /* Completes a load that has its constraints, its entries, and the products of a full part. */
    void (*predict)(const Incidence *incidence, const Entries *entries, BlockLoad *load);
    PieceBuilder *build;
    double (*task_cost)(const Piece *piece, int constraint);
    int64_t (*work_length)(const Piece *piece);
    /* Adds the columns for tasks first..end-1. */
    void (*run)(const Piece *piece, Factors factors, int first, int end, double *work, Sink *sink);
    /* The constraint's entry on M's diagonal if no terms cancelled. NULL where they hardly can. */
    double (*gross_diagonal)(const Piece *piece, Factors factors, int constraint);
} SchurKernel;

extern const SchurKernel MATRIX_KERNEL;
extern const SchurKernel VECTOR_KERNEL;

static inline const SchurKernel *kernel_for(SchurForm form) {
    return form.is_product ? &MATRIX_KERNEL : &VECTOR_KERNEL;
}

#endif
