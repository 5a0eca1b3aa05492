/* The options, set by name from text. Every function is local. */
#ifndef DRIVER_OPTIONS_H
#define DRIVER_OPTIONS_H

#include "method/method.h"

#include <limits.h>

enum {
    AUTOMATIC = -1
};

/* A choice is held as the index of its word. */
typedef struct {
    double tolerance;
    int method;
    int max_iterations;
    double time_limit;
    char solution[PATH_MAX];
    char json[PATH_MAX];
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
    int all_ranks;
    int backend;   /* a BackendKind */
    int scaling;   /* 0, or 1 + a Scaling */
    int precision; /* 0, or 1 for double only */
    int faces;     /* 0, or 1 for no facial reduction */
    int tile;
    int group_order;

    int side; /* 0 for the side that has the equations, or 1 + the user's Side */
    MethodOptions of_method;
} Options;

Options default_options(void);

/* `value` is NULL or "1" to turn a switch on. */
Status set_option(Context *context, Options *options, const char *name, const char *value);

/* NULL past the last option. `argument` is NULL for a switch. */
const char *describe_option(int index, const char **argument, const char **help);

/* Fails if the options contradict each other. */
Status check_options(Context *context, const Options *options);

bool is_dry_run(const Options *options);
const Method *chosen_method(const Options *options);

#endif
