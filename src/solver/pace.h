/* How long a run has left, by the fall of its error so far. The clock only informs the user, and decides
 * nothing. Every function is local. */
#ifndef SOLVER_PACE_H
#define SOLVER_PACE_H

/* A point of a run. */
typedef struct {
    int step;
    double seconds;
    double error;
} Milestone;

/* A run starts with a zeroed one. */
typedef struct {
    int count;
    Milestone first;
    Milestone last; /* Its error is the least so far. */
} Pace;

/* Notes a point, and returns the seconds that are likely to remain. It is NaN until the error has fallen. */
double pace_note(Pace *pace, Milestone now, double tolerance);

#endif
