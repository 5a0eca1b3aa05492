/* Notices when iterations stop paying. Every function is local, and gives every rank the same answer. */
#ifndef SOLVER_IPM_STALL_H
#define SOLVER_IPM_STALL_H

#include "solver/monitor.h"

typedef struct {
    int patience;
    int fruitless;
    double errors[ITERATE_CLAIMS]; /* each as it was when it last fell */
    double gap;                    /* It is in the user's units. */
    double infeasibility;
    double mu;
    double mu_at_last_gain;
} StallWatch;

StallWatch stall_watch_start(int patience);

/* To be called once for each iterate. */
bool has_stalled(StallWatch *watch, const Measures *measures, const Iterate *iterate);

#endif
