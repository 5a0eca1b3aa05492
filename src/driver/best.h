/* The best point of an iteration so far. It outlives any change of the space. Every function is local. */
#ifndef DRIVER_BEST_H
#define DRIVER_BEST_H

#include "driver/monitor.h"

enum {
    NO_ITERATION = -1
};

typedef struct {
    Point point;
    Claim claim; /* CLAIM_NOTHING at first */
    double error;
    double primal_weight; /* of each side in the solution */
    double dual_weight;
    bool is_interior;
    int iteration; /* at which it was the iterate of this run, or NO_ITERATION */
} Best;

Best best_make(Pool *pool, const Program *program);

/* What candidates are ranked by. A poor ray says nothing, while a poor solution is still a point to go on
 * from. */
double useful_error(Claim claim, double error);

/* Keeps the point if it is better, under the claim that suits it best. */
void best_offer(Best *best, const Space *space, Point point, const Measures *measures, bool is_interior,
                int iteration);

/* Keeps these multiples of the point's two sides, whatever there was. */
void best_replace(Best *best, const Space *space, Point point, Claim claim, double primal_weight,
                  double dual_weight);

/* Uses the point up. A ray gets an objective of size 1, and zero on the other side. */
Status best_to_solution(Best *best, const Space *space, Solution *solution);

#endif
