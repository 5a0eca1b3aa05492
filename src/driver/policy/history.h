/* All that the policy knows: what the user has asked for, and the record of the solve so far. A run is one
 * method on one problem. */
#ifndef DRIVER_HISTORY_H
#define DRIVER_HISTORY_H

#include "solver/solver.h"
#include "verify/verify.h"

enum {
    MOST_PROBLEMS = 80,
    MOST_RUNS = 40,
    GIVEN_PROBLEM = 0,
    NONE = -1,
};

/* Some choices of presolve are made for Newton steps. They may take long and harm other methods, so on a
 * large problem they can be left open until the trials are over. */
typedef enum {
    NOTHING_WAITS,
    FORM_WAITS,
    ALL_WAITS, /* The search for cliques and symmetry waits too. */
} Waiting;

/* One way to try the solve. */
typedef struct {
    int rule; /* This is the row of the policy's table that asked for it. */
    const char *reason;
    const char *announcement; /* It is NULL for the first. */
    bool has_trials;
    bool uses_faces;
    bool keeps_variables; /* Nothing is eliminated, and the form stays. */
    bool keeps_blocks;    /* There is no search for cliques or symmetry. */
    Equilibration equilibration;
    Waiting waiting;
    Variation variation;
} Recipe;

typedef struct {
    Recipe recipe;
    bool is_first_of_recipe; /* Later ones settle what it left open. */
    unsigned steps;          /* A bit is set for each presolve step that changed the problem. */
    int64_t constraints;
    int largest_order;
    int face_depth;
    PresolveFacts facts;
    double deferred_cost; /* See Stage. */
    double rough_cost; /* This is a low figure for the incumbent's cost, or 0 if no trial needs one. The given
                          problem has one only if presolve would be dear. */
} ProblemRecord;

typedef enum {
    RUN_ANALYSED,
    RUN_PLANNED, /* It has been announced, and needed no steps or met an obstacle at its start. */
    RUN_PAUSED,
    RUN_ENDED,
} RunState;

typedef enum {
    ROLE_INCUMBENT,
    ROLE_TRIAL,
    ROLE_RESCUE, /* It brings more digits after doubles have fallen short. */
    ROLE_PROBE,  /* It only tests the value of the answer so far. */
} Role;

typedef struct {
    int method; /* This is its place in EACH_METHOD. */
    int problem;
    Role role;
    RunState state;

    bool is_possible; /* The solver takes the problem. */
    bool fits;
    bool can_use_qr;
    double least_cost; /* A trial must spend this before its rate can be told. */
    double step_cost;
    double solve_cost;

    double incumbent_cost; /* A trial was last weighed against this. */
    double budget;         /* A trial was last started with this. */
    double cost;           /* A trial, or a run with digits, has counted this. */
    double error;          /* A trial has reached this. */
    StartKind start;
    int iterations;
    Signs signs;
    bool saw_a_ray;
    bool is_good_start;
    bool was_dropped;
    bool holds_point; /* It was dropped, and its best point has yet to be verified. */
} RunRecord;

/* Small errors make an answer exact for nearby data. This says why its value is taken to be that of the
 * user's. */
typedef enum {
    BASIS_RESIDUALS, /* There is nothing more. */
    BASIS_LINEAR,    /* A linear program is never ill-posed. */
    BASIS_BRACKET,   /* Both sides have exactly feasible points, which enclose the value. */
    BASIS_FACE,      /* The user's primal lies in a face, where one of those two holds. */
    BASIS_PROBE,     /* It has held up with far more digits. */
    BASIS_CHAIN,     /* An exact chain of faces decides the problem, which may be infeasible. */
} Basis;

typedef struct {
    int problem_count;
    ProblemRecord problems[MOST_PROBLEMS];
    int run_count;
    RunRecord runs[MOST_RUNS];

    int resumed_method;   /* A checkpoint of this method has yet to be used, or it is NONE. */
    Outcome best;         /* This is the verdict on the best answer so far. */
    Basis basis;          /* This is what that rests on, if it is optimal. */
    bool was_stopped;     /* A limit was met. */
    bool is_settled;      /* No step is wanted: there is a proof, a limit was met, or this is a dry run. */
    bool has_inexact_ray; /* There is a firm ray that doubles round by more than the tolerance. */
    bool has_unused_face; /* Presolve found one, but the best answer comes from a run without it. */
    bool tried_chains;
} History;

typedef struct {
    bool takes_presolve;
    bool is_first_order;
    bool has_own_path;
    bool decides_interior;
} MethodTraits;

/* What the user has asked for. */
typedef struct {
    MethodTraits methods[METHOD_COUNT];
    int incumbent;
    int with_digits; /* This method may go beyond doubles, unless it is NONE. */
    bool starts_with_digits;
    bool seeks_chains;   /* The options and the problem allow exact facial reduction. */
    bool is_automatic;   /* The user named no method. */
    bool prefers_newton; /* The user set options that only Newton steps have, or trials have lost before. */
    bool is_dry_run;
    bool takes_no_steps;
    double tolerance;
} Policy;

#endif
