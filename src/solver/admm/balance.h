/* The choice of sigma, which weighs x against s in splitting. It first gives both the same size. But a step
 * moves x by sigma times the dual residual, and s by the primal residual over sigma. Where one of the two
 * parts of the change is much the larger, that side has far to go, and so a bias speeds it up. Every function
 * is local. */
#ifndef SOLVER_ADMM_BALANCE_H
#define SOLVER_ADMM_BALANCE_H

typedef struct {
    double bias;
    int next_step; /* From this step on, sigma may change. */
    double leads;  /* This sums the logarithms of the dual part over the primal one, */
    int count;     /* of so many steps since the last change. */
} Balance;

/* Notes the length of a step's change, and of the dual residual, which is a part of it. */
void balance_note(Balance *balance, double change, double dual_residual);

/* Returns the factor for sigma, or 1 if it should stay. `x` is the size of x / sigma. */
double balance_revise(Balance *balance, int step, double x, double s);

#endif
