/* An algorithm is a start and a step. The driver measures the iterate between steps and decides when to
 * stop. Every function is collective unless marked local. */
#ifndef METHOD_METHOD_H
#define METHOD_METHOD_H

#include "newton/newton.h"

/* The papers' parameters. A real one that is 0 takes its default. */
typedef struct {
    int theory;     /* take the step that the paper proves its bound for */
    int correctors; /* most eigen-split correctors in one iteration */

    double tau1; /* wide */
    double tau2;
    double eta;

    int logarithmic; /* kernel */
    int small_updates;
    double theta;
    double threshold;
    double sigma;

    double beta;   /* cone-affine */
    double radius; /* soc-approx */

    Side side;   /* projective */
    double unit; /* the user's identity on that side is this one's divided by `unit` */
    double delta;
    double epsilon;
} MethodOptions;

typedef enum {
    UNDECIDED,
    INTERIOR_FOUND, /* it is in directions[0], unscaled, with tau = 1 */
    NO_INTERIOR,    /* the proof is in directions[0], unscaled */
} Verdict;

enum {
    MEMORY_LENGTH = 4,
    MOST_TRACE_COLUMNS = 8,
};

/* What a method works with. */
typedef struct {
    MethodOptions options;
    Space *space;
    const Operator *data;
    Iterate *iterate;
    Newton *newton;

    Direction directions[3];
    double *vectors[3];
    double *spectrum;

    double memory[MEMORY_LENGTH];     /* all that a method keeps between steps, beside the iterate */
    double trace[MOST_TRACE_COLUMNS]; /* its own measures of the last step */
    Steps steps;                      /* the last ones taken, for the log */
    Verdict verdict;
} Work;

typedef struct {
    const char *name;
    const char *trace_columns; /* separated by commas */
    bool embedded;             /* runs in the homogeneous embedding from the start */
    /* Local. What is wrong with the options as a whole, or NULL. The function may be NULL too. */
    const char *(*complaint)(const MethodOptions *options);
    /* The space is configured already. */
    void (*start)(Work *work);
    /* False if no step could be taken. */
    bool (*step)(Work *work);
    /* Local. What to tell the user after a stall, or NULL. The function may be NULL too. */
    const char *(*advice)(const Work *work);
} Method;

extern const Method PREDICTOR_CORRECTOR;
extern const Method WIDE;
extern const Method KERNEL;
extern const Method CONE_AFFINE;
extern const Method SOC_APPROX;
extern const Method PROJECTIVE;

#endif
