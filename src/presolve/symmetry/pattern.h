/* The least pattern of x that holds an optimum (Permenter and Parrilo's coordinate subspaces). It starts with
 * c, and with each constraint whose b is not 0. Each of its connected parts is then filled, and any
 * constraint that meets it joins it, until none does. The others are dead: they hold wherever x keeps to the
 * pattern, and their multipliers are 0. Every symmetry that only changes signs shows in this way.
 *
 * The real and the imaginary part of a Hermitian entry count apart. A part of the pattern may then be real,
 * once some of its rows are multiplied by i. */
#ifndef PRESOLVE_SYMMETRY_PATTERN_H
#define PRESOLVE_SYMMETRY_PATTERN_H

#include "model/row_values.h"

typedef enum {
    ROW_PLAIN,
    ROW_TURNED, /* It is to be multiplied by i. */
    ROW_DEAD,   /* It is a scalar outside the pattern. */
} RowFate;

typedef struct {
    bool *is_dead;      /* Each constraint has one, on every rank. It is NULL if nothing is gained. */
    RowValues fates;    /* Each is a RowFate. */
    Entries dead_costs; /* These are this rank's entries of c in dead rows, and so those of s. */
    bool is_rounded[2]; /* A tiny number was taken for 0: in b for the first side, and in c for the second. */
} Pattern;

/* Collective. Unless nothing is gained, it drops the problem's entries outside the pattern. Free the dead
 * costs even on failure. */
Status keep_to_pattern(Pool *pool, bool may_round, Problem *problem, Pattern *pattern);

#endif
