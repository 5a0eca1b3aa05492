/* The problem that is really solved, and the way back to the user's. Blocks are cut into their independent
 * parts, unused rows of blocks are dropped, opposite columns become free variables, and the data is scaled by
 * powers of two. None of this rounds, so errors measured on the reduced problem convert exactly to the
 * user's. */
#ifndef TRANSFORM_PRESOLVE_H
#define TRANSFORM_PRESOLVE_H

#include "base/pool.h"
#include "model/solution.h"

/* A row of a block. */
typedef struct {
    int32_t block; /* -1 if the row was dropped */
    int32_t row;
} Place;

/* The user's block that a reduced one is part of. A free variable may stand for the difference of two
 * opposite nonnegative ones, the second of which is its twin. */
typedef struct {
    int32_t block;
    int32_t twin_block; /* or -1 */
} Origin;

typedef struct {
    Pool pool;
    const Problem *user;
    bool keep_interior; /* do nothing that could give or take away a strictly feasible point */
    Problem reduced;    /* settled: each block's entries are on one rank */

    int64_t *user_start;    /* of each user's block in `reduced_place` */
    Place *reduced_place;   /* of each user's row */
    int64_t *reduced_start; /* of each reduced block in `user_row` */
    int32_t *user_row;      /* of each reduced row */
    int32_t *twin_row;      /* likewise */
    Origin *origins;        /* of each reduced block */
    Place *twins;           /* of each user's row: the block and row of its opposite, or block -1 */

    /* The user's row i of A is row_scale[i] times the reduced one; x is x_scale times, s is s_scale times. */
    double *row_scale;
    bool *is_empty; /* for each constraint */
    double x_scale;
    double s_scale;
    double largest_b; /* magnitudes in the user's data */
    double largest_c;
} Presolve;

/* Collective. The user's problem must be settled, and must outlive the result. */
Status presolve(Context *context, const Problem *user, bool keep_interior, Presolve *out);

/* Local. Turns a solution of the reduced problem into the user's, in place. */
void presolve_undo(const Presolve *presolve, Solution *solution);

/* Local. The other way. Entries that the reduced problem has no place for are left out. */
void presolve_redo(const Presolve *presolve, Solution *solution);

/* Local. Safe on a zeroed or half-built object. */
void presolve_free(Presolve *presolve);

#endif
