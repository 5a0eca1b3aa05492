/* A method is what --method names: a solver, and for the interior-point solver a step rule. */
#ifndef SOLVER_METHOD_H
#define SOLVER_METHOD_H

#include "base/option.h"
#include "plan/plan.h"

typedef struct Method Method;
typedef struct Solver Solver;
typedef struct StepRule StepRule;

/* This is room for a method's own struct of settings, which starts as zeros. */
typedef struct {
    _Alignas(double) unsigned char bytes[64];
} Settings;

/* What the options say about the method. */
typedef struct {
    const Method *method;
    const char *name;
    const void *settings;
    bool theory; /* The user asks for the step that the paper proves its bound for. */
} MethodChoice;

/* A column of the trace is a double in the method's state. A list of these ends with one that has no name. */
typedef struct {
    const char *name;
    size_t offset;
} TraceColumn;

struct Method {
    const Solver *solver;
    const StepRule *rule;  /* It is NULL for a solver that has none. */
    const Option *options; /* It may be NULL. */
    const TraceColumn *trace;
    int iteration_limit; /* 0 stands for a million. */
    NewtonNeeds needs;
    bool has_own_path;     /* It must start at its own point, on the problem that it was given. */
    bool decides_interior; /* It ignores the objective, so presolve may not give or take away an interior. */
    /* Local. Returns what is wrong with the options as a whole, or NULL. A method need not have this. */
    const char *(*complaint)(MethodChoice choice);
};

/* The first is the default. It gives the first-order methods their trials in this order. */
#define EACH_METHOD(X)                                                                                       \
    X(PREDICTOR_CORRECTOR, "predictor-corrector")                                                            \
    X(WIDE, "wide")                                                                                          \
    X(KERNEL, "kernel")                                                                                      \
    X(CONE_AFFINE, "cone-affine")                                                                            \
    X(SOC_APPROX, "soc-approx")                                                                              \
    X(PROJECTIVE, "projective")                                                                              \
    X(LOW_RANK, "low-rank")                                                                                  \
    X(SPLITTING, "splitting")                                                                                \
    X(LAGRANGIAN, "lagrangian")                                                                              \
    X(PRECISE, "precise")

#define DECLARE_METHOD(method, name) extern const Method method;
EACH_METHOD(DECLARE_METHOD)

#define NUMBER_OF_METHOD(method, name) NUMBER_OF_##method,
enum {
    EACH_METHOD(NUMBER_OF_METHOD) METHOD_COUNT
};

#endif
