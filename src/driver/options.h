/* The options, set by name from text. Every function is local. */
#ifndef DRIVER_OPTIONS_H
#define DRIVER_OPTIONS_H

#include "solver/solver.h"

#include <limits.h>

/* Which side is examined too, once the opposite one is infeasible. */
typedef enum {
    OTHER_SIDE_OFF,
    OTHER_SIDE_PRIMAL,
    OTHER_SIDE_EITHER,
} OtherSide;

/* A choice is held as the index of its word. */
typedef struct {
    double tolerance;
    int method;
    int theory;
    int max_iterations;
    double time_limit;
    double deadline; /* It is a Unix time. */
    char solution[PATH_MAX];
    int writes_factor;
    char json[PATH_MAX];
    int certify;
    char proof[PATH_MAX];
    double sizes[2]; /* These are for the user's own primal and dual. */
    char trace[PATH_MAX];
    char initial[PATH_MAX];
    char checkpoint[PATH_MAX];
    double checkpoint_interval;
    int duplicates; /* a DuplicateRule */
    int form;       /* a StandardForm */
    int dry_run;
    int plan_ranks;
    double node_memory_gb;
    int threads;
    int no_faces;
    int no_elimination;
    int no_cliques;
    int no_symmetry;
    int other_side; /* an OtherSide */
    PlanOptions plan;
    Settings of_methods[METHOD_COUNT];

    bool skips_trials;             /* They have lost on a problem like this one. */
    KeptPlan *kept_plan;           /* It may be NULL. */
    bool guess_is_stale;           /* The data has changed since it was an answer. */
    const Solution *guess;         /* stands in for `initial`, with a method that takes one; or NULL */
    const Solution *earlier_guess; /* It was the answer before a stale guess, or is NULL. */
    sdpmpi_progress_callback *progress;
    void *progress_user;
} Options;

Options default_options(void);

/* `value` is NULL or "1" to turn a switch on. */
Status set_option(Context *context, Options *options, const char *name, const char *value);

/* NULL past the last option. `argument` is NULL for a switch. */
const char *describe_option(int index, const char **argument, const char **help);

/* Fails if the options contradict each other. */
Status check_options(Context *context, const Options *options);

bool is_dry_run(const Options *options);
bool wants_proof(const Options *options);
bool is_automatic(const Options *options);

/* The index is below METHOD_COUNT. */
MethodChoice method_at(const Options *options, int index);
int chosen_index(const Options *options);
MethodChoice chosen_method(const Options *options);

/* Returns the width that the options name, or 0 if they name none beyond doubles. */
int named_bits(const Options *options);

/* Returns the index of the method that may go beyond doubles, or NONE. The default method may turn to it. */
int method_with_digits(const Options *options);

/* Says whether doubles are not worth trying. */
bool starts_with_digits(const Options *options);

#endif
