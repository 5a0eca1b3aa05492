/* An algorithm is a start and a step. It declares what it needs, and the driver provides that, measures the
 * iterate between steps and decides when to stop. Every function is collective unless marked local. */
#ifndef SOLVER_IPM_STEP_RULE_H
#define SOLVER_IPM_STEP_RULE_H

#include "base/option.h"
#include "model/scales.h"
#include "newton/newton.h"

/* Room for a method's own struct of settings, which starts as zeros. */
typedef struct {
    _Alignas(double) unsigned char bytes[64];
} Settings;

typedef struct Method Method;
typedef struct Stepper Stepper;

/* What the options say about the method. */
typedef struct {
    const Method *method;
    const char *name;
    const void *settings;
    bool theory; /* take the step that the paper proves its bound for */
} MethodChoice;

/* What every method works with. It is the first member of the method's own state. */
typedef struct {
    MethodChoice choice;
    const Scales *scales; /* that the program's data was divided by */
    double x_size;        /* what the start should dominate: at least 1 */
    double s_size;
    int correctors; /* that the plan finds worth their cost in one iteration */
    const Program *program;
    Space *space;
    Iterate *iterate;
    Newton *newton;

    double *trial_x; /* workspace between steps too */
    double *trial_s;
    double *spectrum;
    /* Outside the embedding, the shares of the residuals and of the gap that the next step may leave. */
    double residual_kept;
    double gap_kept;
    double residual_lead; /* from 0 to 1: the residuals keep this times the share that the gap keeps */
    Steps steps;          /* the last ones taken, for the log */
} Work;

typedef struct {
    Solves solves;
    bool embedding; /* it runs in the homogeneous embedding from the start */
    bool own_path;  /* it must start at its own point and is never moved: no warm start, face or restart */
    Scaling hkm;    /* the form of HKM scaling that it can take, or SCALING_NT for none */
} Needs;

typedef enum {
    STEP_FAILED,
    STEP_TAKEN,
    STEP_FINAL, /* the method has its finding */
} Step;

/* A column of the trace: a double in the method's state. A list of these ends with one that has no name. */
typedef struct {
    const char *name;
    size_t offset;
} TraceColumn;

/* The room that a checkpoint has for a method's state. */
typedef struct {
    int64_t correctors;
    int64_t side;
    double numbers[4];
} MethodRecord;

typedef struct {
    Point point;
    Claim claim;
    double least_eigenvalue; /* see Solution */
} Finding;

/* For a method that decides whether there is an interior, and ignores the objective. */
typedef struct {
    const char *heading; /* of the lines in the log */
    void (*log_step)(const Work *work, int iteration);
    /* What is to be written, after any number of steps. It uses the state up. */
    Finding (*finding)(Work *work);
} Decision;

struct Method {
    /* For a method without a Newton solve, or NULL. It then has only options, a trace and a limit. */
    const Stepper *stepper;

    Needs needs;
    const Option *options; /* or NULL */
    const TraceColumn *trace;
    int iteration_limit; /* or 0 for a million */
    size_t state_size;

    /* Local. Completes a state that is zero but for its Work. It may refuse the options, in the context. */
    void (*create)(Work *work, Pool *pool);
    void (*start)(Work *work);
    Step (*step)(Work *work);
    /* Local. How many steps without a gain make a stall. NULL with a decision. */
    int (*patience)(MethodChoice choice);

    /* The rest may be NULL, and all but the decision's finding and the next two are local. */
    const Decision *decision;
    /* From start()'s point to one that is likely to be nearer the solution, but need not dominate it. */
    void (*guess)(Work *work);
    /* A step towards the central path that keeps the gap. It is final once the iterate is there. */
    Step (*centre)(Work *work);
    /* What is wrong with the options as a whole, or NULL. */
    const char *(*complaint)(MethodChoice choice);
    void (*after_rescue)(Work *work);
    /* What to tell the user after a stall. */
    const char *(*advice)(const Work *work);

    /* load() returns why it cannot take the record, or NULL. */
    void (*save)(const Work *work, MethodRecord *record);
    const char *(*load)(Work *work, const MethodRecord *record);
    /* A view of a point in the state, which checkpoints hold in place of the best point. */
    Point (*own_point)(const Work *work);
};

/* The first is the default, which bets on the steppers in this order. */
#define EACH_METHOD(X)                                                                                       \
    X(PREDICTOR_CORRECTOR, "predictor-corrector")                                                            \
    X(WIDE, "wide")                                                                                          \
    X(KERNEL, "kernel")                                                                                      \
    X(CONE_AFFINE, "cone-affine")                                                                            \
    X(SOC_APPROX, "soc-approx")                                                                              \
    X(PROJECTIVE, "projective")                                                                              \
    X(LOW_RANK, "low-rank")                                                                                  \
    X(SPLITTING, "splitting")

#define DECLARE_METHOD(method, name) extern const Method method;
EACH_METHOD(DECLARE_METHOD)

#define NUMBER_OF_METHOD(method, name) NUMBER_OF_##method,
enum {
    EACH_METHOD(NUMBER_OF_METHOD) METHOD_COUNT
};

#endif
