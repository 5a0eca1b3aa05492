/* The interface of every algorithm. A solver takes steps on one problem and judges its own progress. The
 * driver counts the steps, keeps the limits and decides whether to go on. Every operation is collective. */
#ifndef SOLVER_SOLVER_H
#define SOLVER_SOLVER_H

#include "model/decimals.h"
#include "plan/memory_check.h"
#include "presolve/step.h"
#include "sdpmpi.h"
#include "solver/advice.h"
#include "solver/method.h"
#include "solver/pace.h"
#include "solver/state.h"
#include "verify/errors.h"

/* A solver aims at this share of the tolerance, so that the rounding of its point does not undo convergence.
 */
static const double ROUNDING_MARGIN = 0.99;

/* A retry may ask a solver to depart from its usual way. */
typedef struct {
    bool is_retry; /* What needs no iterations has then been tried already. */
    bool starts_on_qr;
    double residual_floor; /* The residuals need not fall below this error. */
} Variation;

/* A value is wrong once it is off by so many tolerances. */
static const double MOST_TOLERANCES = 20;

/* This is what an optimal answer says. */
typedef struct {
    double cx;
    double by;
    double error;
    double tolerance;
    double depth; /* See Signs. */
} ClaimedValue;

typedef struct {
    MethodChoice choice;
    const Stage *stage;     /* It is NULL for a solver that takes the problem as it was given. */
    PlanRequest plan;       /* This has the problem, the machine and the number of ranks. */
    double tolerance;       /* It leaves room for postsolve, */
    double users_tolerance; /* within this. */
    double sufficient;  /* A solver with digits goes beyond this error only for a while, unless it is 0. */
    Decimals *decimals; /* A solver that takes them has them from its start on. */
    int bits;           /* The user has named this width, or it is 0. */
    Variation variation;
    const ClaimedValue *claimed; /* A solver that takes decimals probes this, unless it is NULL. */
    sdpmpi_progress_callback *callback;
    void *callback_user;
} SolverInput;

/* What a run would take. Costs are those of the busiest rank; see rates.h. */
typedef struct {
    /* This says why the solver cannot take the problem. If it is NULL, the rest is set. */
    const char *obstacle;
    double start_cost;
    double step_cost;
    double elapsed_in_step; /* This counts what the ranks cannot share too. */
    double least_steps;     /* A trial needs so many before its rate can be told. */
    double solve_cost;      /* It is 0 if only a trial can tell. */
    int ranks;              /* The first so many work, and the others sleep. */
    int bits; /* It is likely to end in this width. It is 0 for a solver that has only doubles. */
    MemoryCheck memory;
    const Ownership *ownership; /* It is NULL if the solver lays out no blocks. */
    const Plan *newton;         /* It is NULL without a Schur complement. */
    bool can_use_qr;
    void *plan; /* The solver keeps anything else here. */
} Estimate;

/* What may be spent on what an estimate cannot see: a trial's start, or a rescue's further digits. */
typedef struct {
    double cost;
    double bytes;
} Allowance;

/* The solver keeps this up to date, but for the count of iterations. */
typedef struct {
    int iterations;       /* It counts the steps of all runs. */
    bool is_over;         /* The solver wants no further step. */
    const char *obstacle; /* This says why the start failed, or is NULL. */

    /* The next three decide a trial. The error is the least so far, of a solution or a ray. An error that is
     * relative to its terms stands still until they have settled, so a solver may give a residual too. */
    double cost;
    double error;
    double residual;

    /* At this cost it turned to a hidden face, or this is 0. Its earlier rate then says nothing. */
    double turned_at;

    Errors errors; /* They are those of the last point that was measured. */
    double reported_at;
    Pace pace;

    /* These give the last step's row of the trace. */
    double degree;
    double gap;
    const void *traced;
} Progress;

typedef enum {
    STEP_FAILED,
    STEP_TAKEN,
    STEP_FINAL, /* The step has reached what it was for. */
} Step;

/* What a solver may turn to by itself when its steps fail. */
typedef enum {
    FALLBACK_DOUBLE_DOUBLE,
    FALLBACK_NT,
    FALLBACK_QR,
    FALLBACK_EMBEDDING,
    FALLBACK_HIDDEN_FACE, /* Splitting has this one alone. */
    FALLBACK_COUNT,
} Fallback;

typedef enum {
    PROBE_INCONCLUSIVE,
    PROBE_UPHOLDS,
    PROBE_REFUTES,     /* A feasible point is better than the claim allows, however the data was rounded. */
    PROBE_MEETS_A_GAP, /* The two sides have different values. */
} ProbeEnd;

typedef struct {
    ProbeEnd end;
    Side side;          /* The refuting point is on this side. */
    double objective;   /* This is its <c,x> or b'y, or a number within the gap. */
    double least_error; /* No earlier point had a smaller one. */
} Probed;

/* What a solver noticed on its way. The policy chooses retries by this. */
typedef struct {
    bool has_converged;      /* It reached a solution, as far as it can tell. */
    bool went_far;           /* The iterate grew far beyond its start. */
    bool looked_feasible[2]; /* An iterate was nearly feasible on that Side. */
    bool has_interior[2];    /* An iterate could have been made exactly feasible there, inside the cone. */
    bool took[FALLBACK_COUNT];
    Probed probed;
    /* A solver with digits has brought mu down by so many powers of ten. A probe would follow the same path.
     */
    double depth;
    int bits; /* It ended in this width, or this is 0 as in the estimate. */
} Signs;

/* The solutions are those of the input's problem. */
typedef struct {
    Solution solution;
    Solution ray; /* Its claim is CLAIM_NOTHING if there is none. */
    /* A point on a hidden face is too far out for another method to start from, so this is the best one
     * before it turned. Otherwise it is not created. */
    Solution start;
    Signs signs;
    PointSizes sizes;     /* They are the last iterate's, or empty. */
    const Advice *advice; /* Rank 0 may have this for a user whose solve falls short. */
} Findings;

/* The input, the estimate and the progress outlast the solver's state. */
typedef struct {
    const SolverInput *input;
    const Estimate *estimate;
    Start *start; /* Its points are those of the input's problem, and are used up. */
    Allowance allowance;
    Progress *progress;
} Launch;

struct Solver {
    bool takes_presolve;
    bool takes_decimals; /* It has more digits than doubles do, and its solutions have them too. */
    /* Its steps are cheap and many. So it gets trials, its weak rays prove nothing, and few retries can help
     * it. */
    bool is_first_order;

    Status (*analyse)(Pool *pool, const SolverInput *input, Estimate *estimate);
    /* This sets *self even on failure. The rest runs on the estimate's ranks, whose context this is. */
    Status (*create)(Context *context, Launch launch, void **self);
    Step (*step)(void *self);
    /* This follows each step that no stop cut short. It reports the point, and sets `is_over`. */
    Status (*assess)(Context *context, Launch launch, void *self, Step last);
    /* The checkpoint's points and the findings' solutions must be created, and empty. A dropped run needs no
     * proof of its point. Only destroy() may follow extract(). */
    Status (*save)(void *self, Checkpoint *checkpoint);
    Status (*extract)(void *self, bool is_dropped, Findings *findings);
    void (*destroy)(void *self);
};

#endif
