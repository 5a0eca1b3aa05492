/* What a solve reports, in the user's own terms. */
#ifndef DRIVER_RESULT_H
#define DRIVER_RESULT_H

#include "certify/certify.h"
#include "driver/policy/history.h"
#include "faces/faces.h"

/* What the JSON result says of a run; see docs/usage.md. */
typedef struct {
    const char *method;
    const char *reason;
    StartKind start;
    const char *scaling;
    const char *backend;
    unsigned presolve_steps;
    bool is_dualised;
    bool is_rounded[2];
    int face_depth;
    int64_t constraints;
    int largest_order;
    int iterations;
    Signs signs;
    bool was_dropped;
    Outcome outcome;
    bool gave_answer;
} RunReport;

/* What a probe has held against an answer. The values are in the user's own terms. */
typedef struct {
    Probed probed; /* Its end is PROBE_INCONCLUSIVE if there is nothing. */
    double refuted;
    double refuting;
} Refutation;

typedef enum {
    CAUSE_NONE,
    CAUSE_ILL_POSED,
    CAUSE_UNITS,
    CAUSE_NO_INTERIOR,
    CAUSE_ROUNDING,
    CAUSE_METHOD, /* The solver has given its own. */
    CAUSE_COUNT,
} Cause;

/* What is said of a solve that ends stalled or near_optimal. */
typedef struct {
    Cause cause;
    char explanation[MESSAGE_CAPACITY / 4];
    char next_step[MESSAGE_CAPACITY];
    double seconds; /* The next step is likely to take at least so long. */
} Shortfall;

typedef struct {
    Outcome outcome; /* the verdict's, unless that falls short because the solve was stopped */
    Verdict verdict;
    Basis basis;          /* An optimal value rests on this. */
    bool has_interior[2]; /* The user's own primal or dual has an exactly feasible point beside the answer. */
    FacesFacts faces;     /* These count if it rests on a chain. */
    Refutation refutation;
    Shortfall shortfall;
    Certificate certificate;
    Outcome other_side; /* This is the outcome without the infeasible side's constants, or OUTCOME_NONE. */
    int iterations;
    bool checkpoint_saved; /* The solve saved one as it stopped short. */
    const char *method;
    const char *backend;
    int ranks_used;
    int threads;
    double memory_estimate;   /* It is the busiest rank's. */
    double iteration_seconds; /* A dry run estimates these. Each is 0 if it is not known. */
    double solve_seconds;
    int run_count;
    RunReport runs[2 * MOST_RUNS]; /* The other side may take a second solve. */
} Result;

/* Local. Whether a limit or a signal ended the solve. */
bool was_stopped(Outcome outcome);

/* Local. Whether the clock or a signal did, so that no time is left. */
bool was_cut_short(Outcome outcome);

/* Local. 1 or 0 once that is proven, and otherwise NaN. */
double other_side_is_feasible(const Result *result);

/* Local. 1 or 0 if the answer is a ray, and otherwise NaN. */
double ray_is_firm(const Result *result);

/* Local. Returns how many significant digits the solution's numbers have. */
int digits_of(const Verdict *verdict);

/* Local. Gives a verdict on doubles the texts of its objectives. One that is no number stays empty. */
void finish_objectives(Verdict *verdict);

/* Local. */
const char *outcome_name(Outcome outcome);
const char *bound_name(BoundKind kind);

/* Collective. A rank that wants it gets a text to free. */
Status result_to_json(Context *context, const Result *result, bool wants_text, char **text);

/* Collective. Logs the summary, and writes the JSON file unless the path is empty. */
Status report_result(Context *context, const Result *result, const char *json_path);

#endif
