/* A point of the primal-dual method, and its residuals. In the homogeneous embedding the point is
 * (x, y, s) / tau; otherwise tau = 1 and kappa = 0. Collective unless marked local. */
#ifndef NEWTON_ITERATE_H
#define NEWTON_ITERATE_H

#include "product/point.h"

typedef struct {
    Space *space;
    const Program *program;
    double *x;
    Vector y;
    double *s;

    double tau;
    double kappa;
    Vector primal_residual; /* b tau - Ax */
    double *dual_residual;  /* c tau - A'y - s */
    double cx;
    double by;
    double gap; /* <x,s> + tau kappa */
    double mu;
} Iterate;

/* A Newton direction. dx and ds are in the frame of the point that it starts from. */
typedef struct {
    int64_t length; /* dx and ds have this length. */
    double *dx;
    double *ds;
    Vector dy;
    double eta; /* the share of the dual residual that a full step removes */
    double dtau;
} Direction;

/* Local. */
Iterate iterate_make(Pool *pool, const Program *program);
Direction direction_make(Pool *pool, const Program *program);

/* Local. out = a first + b second; out may be either. */
void direction_combine(double a, const Direction *first, double b, const Direction *second, Direction *out);

/* Local. A view of the iterate. */
Point iterate_point(const Iterate *iterate);

/* Local. Moves to a point, which may be that view. The frame and the residuals are then out of date. */
void iterate_set(Iterate *iterate, Point point);

/* Local. Adds a multiple of the identity to x and to s. `work` is a vector. */
void iterate_nudge(Iterate *iterate, double amount, double *work);

/* Moves to x = primal e, y = 0, s = dual e. */
void iterate_start(Iterate *iterate, double primal, double dual);

/* Sets the frame and the residuals after x, y or s changed. False if the point is not interior. */
bool iterate_refresh(Iterate *iterate);

/* The same without the frame, for any point. */
void iterate_find_residuals(Iterate *iterate);

/* Swaps x with the given vector. False if that is not interior; the two are then swapped back. */
bool iterate_replace_x(Iterate *iterate, double *x);

/* Moves along the direction, which is used up. Steps that leave the cone, as rounding or an estimate may
 * make them, are shortened in place if they may be. False if none stays inside; the point is then back where
 * it was. */
bool iterate_move(Iterate *iterate, Direction *direction, bool may_shorten, Steps *steps);

#endif
