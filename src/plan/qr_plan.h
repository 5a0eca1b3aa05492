/* What it would take to go on with QR of the scaled constraints in place of the plan's back end. */
#ifndef PLAN_QR_PLAN_H
#define PLAN_QR_PLAN_H

#include "plan/memory_check.h"

typedef enum {
    QR_OUT_OF_REACH,
    QR_DEAR,
    QR_CHEAP,
} QrProspect;

typedef struct {
    const Backend *backend; /* the quicker of those that fit, or NULL */
    QrProspect prospect;
    double cost; /* This is all the work of a factor, so that more ranks do not put it out of reach. */
} QrPlan;

/* Collective. */
QrPlan plan_qr(Context *context, const Problem *problem, const Plan *plan, const MemoryCheck *memory);

#endif
