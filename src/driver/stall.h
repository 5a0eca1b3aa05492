/* Notices when iterations stop paying. Every function is local, and gives every rank the same answer. */
#ifndef DRIVER_STALL_H
#define DRIVER_STALL_H

#include "driver/monitor.h"
#include "method/method.h"

typedef struct {
    int patience;
    int fruitless;
    double errors[ROLE_COUNT]; /* each as it was when it last fell */
    double infeasibility;
    double mu;
    double mu_at_last_gain;
} Progress;

Progress progress_start(const Method *method, const MethodOptions *options);

/* To be called once for each iterate. */
bool has_stalled(Progress *progress, const Measures *measures, const Iterate *iterate);

#endif
