/* The best solution and the best ray of an iteration so far. They outlive any change of the space. Local
 * unless marked collective. */
#ifndef SOLVER_BEST_H
#define SOLVER_BEST_H

#include "solver/monitor.h"

enum {
    NO_ITERATION = -1
};

typedef struct {
    Point point;
    Claim claim;
    double error;         /* infinite until there is a point */
    double primal_weight; /* Each side enters the solution with its weight. */
    double dual_weight;
    int iteration;  /* It was this run's iterate then, unless this is NO_ITERATION. */
    double demerit; /* A solution is chosen by this. Its error is then the least of any point so far. */
} Kept;

typedef struct {
    Kept solution; /* zero at first */
    Kept ray;
} Best;

Best best_make(Pool *pool, const Program *program);

/* Keeps the point as whichever it is better as. */
void best_offer(Best *best, const Space *space, Point point, const Measures *measures, int iteration);

/* Keeps these multiples of the point's two sides, whatever there was. */
void keep(Kept *kept, const Space *space, Point point, Claim claim, double primal_weight, double dual_weight);

/* Collective. Uses the point up. A ray gets an objective of size 1, and zero on the other side. */
Status kept_to_solution(Kept *kept, const Program *program, Solution *solution);

#endif
