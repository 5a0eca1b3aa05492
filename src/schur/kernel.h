/* The arithmetic of the Schur complement: a piece and its scaling give columns of M's lower triangle.
 * Every function is local. */
#ifndef SCHUR_KERNEL_H
#define SCHUR_KERNEL_H

#include "schur/piece.h"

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

/* Both add the columns for tasks first..end-1. */
void matrix_kernel(const Piece *piece, Factors factors, int first, int end, double *work, Sink *sink);
void vector_kernel(const Piece *piece, Factors factors, int first, int end, double *work, Sink *sink);

/* The doubles of workspace for the piece's tasks. */
int64_t matrix_kernel_work(const Piece *piece);
int64_t vector_kernel_work(const Piece *piece);

typedef struct {
    double order;
    double terms; /* outer products that the scaled constraint is a sum of */
    double own_entries;
    double later_entries; /* of this and all later constraints */
    double later_constraints;
    double slots; /* that those need, or 0 */
} ColumnSize;

/* Costs, in the units of ownership.h. */
double matrix_column_cost(ColumnSize size);
double vector_column_cost(double own_entries, double products);
double matrix_task_cost(const Piece *piece, int constraint);
double vector_task_cost(const Piece *piece, int constraint);

#endif
