/* A point (x, y, s) / tau of a program. A Point is a view: copying it copies no numbers. The functions leave
 * the embedding's scalar in x and s alone, so a point serves with or without it. Local unless marked
 * collective. */
#ifndef PRODUCT_POINT_H
#define PRODUCT_POINT_H

#include "model/solution.h"
#include "product/program.h"

typedef struct {
    double *x;
    Vector y;
    double *s;
    double tau;
    double kappa;
} Point;

/* At zero, with tau = 1. */
Point point_make(Pool *pool, const Program *program);

void point_copy(const Space *space, Point from, Point *to);

/* Multiplies x by one number, and y and s by the other. */
void point_scale(const Space *space, double primal, double dual, Point point);

/* Collective. Sets y, and appends this rank's entries to x and s. The point may lack s. */
Status point_to_solution(const Program *program, Point point, Solution *solution);

/* Collective. The entries may be on any ranks, and those at one position add up. The point may lack s. */
Status point_from_solution(const Program *program, const Solution *solution, Point point);

#endif
