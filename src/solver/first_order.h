/* What the first-order solvers that work on whole blocks share. Collective unless marked local. */
#ifndef SOLVER_FIRST_ORDER_H
#define SOLVER_FIRST_ORDER_H

#include "product/gram.h"
#include "solver/best.h"
#include "solver/solver.h"

typedef struct {
    Launch launch;
    Program program;
    Monitor monitor;
    Gram gram;
    Iterate iterate;
    Best best;

    int steps;
    int last_gain;     /* The error or the residual last halved at this step. */
    double gain_error; /* These are their values when they last did. */
    double gain_residual;
} FirstOrder;

/* For a solver that holds so many vectors of the space. The step is costed as one split of each block and one
 * projection on the constraints. */
Status first_order_analyse(Pool *pool, const SolverInput *input, double vectors, Estimate *estimate);

/* Local. Returns what the ranks wait for, if they do so this often. */
double cost_of_calls(double calls, int ranks);

/* It must not be moved. Destroy it even on failure. AA' is factored if the launch allows that. */
Status first_order_create(Pool *pool, Launch launch, FirstOrder *self);

/* Measures the iterate's x, y and s, keeps them if they are the best, and reports their errors. */
Measures first_order_measure(FirstOrder *self);

/* Local. These report the least error so far, and a step's residual. */
void first_order_note_error(FirstOrder *self, double error);
void first_order_note_residual(FirstOrder *self, double residual);

/* Local. Returns the error at which a solution is good enough. */
double first_order_goal(const FirstOrder *self);

/* Local. Says whether neither has halved in the later half of the steps, and so many more. */
bool first_order_has_stalled(const FirstOrder *self, int patience);

/* Local. */
void first_order_destroy(FirstOrder *self);

#endif
