#include "driver/options.h"

#include "driver/policy/history.h"
#include "driver/policy/thresholds.h"
#include "io/text/fields.h"
#include "linalg/precise/arithmetic.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#define METHOD_WORD(method, name) "|" name
#define METHOD_ENTRY(method, name) {&(method), name, NULL, false},
static const MethodChoice METHODS[] = {EACH_METHOD(METHOD_ENTRY)};

#define AT(field) offsetof(Options, field)

static const Option OPTIONS[] = {
    {"tol", "X", REAL, AT(tolerance), 1e-301, 1, "bound on the DIMACS and own-term errors (default 1e-7)"},
    {"method", "auto" EACH_METHOD(METHOD_WORD), CHOICE, AT(method), 0, 0, "the algorithm"},
    {"step", "search|theory", CHOICE, AT(theory), 0, 0,
     "a practical step, or the one that the paper proves its bound for"},
    {"max-iterations", "N", INTEGER, AT(max_iterations), 0, INT_MAX,
     "limit on steps (the default suits the method)"},
    {"time-limit", "SECONDS", REAL, AT(time_limit), 0, INFINITY, "limit on wall time"},
    {"deadline", "TIME", REAL, AT(deadline), 0, INFINITY,
     "stop at this Unix time; a checkpoint then replaces the solution"},
    {"solution", "FILE", PATH, AT(solution), 0, 0, "write the solution there"},
    {"solution-form", "entries|factor", CHOICE, AT(writes_factor), 0, 0,
     "whether a matrix that was found as RR' is written as R"},
    {"json", "FILE", PATH, AT(json), 0, 0, "write the result there, for programs"},
    {"certify", NULL, SWITCH, AT(certify), 0, 0,
     "prove bounds on the optimum, or a ray, in spite of all rounding"},
    {"proof", "FILE", PATH, AT(proof), 0, 0, "certify, and write the proof there"},
    {"primal-size", "X", REAL, AT(sizes[PRIMAL]), 0, INFINITY,
     "a proof may assume a primal solution with no larger number"},
    {"dual-size", "X", REAL, AT(sizes[DUAL]), 0, INFINITY, "the same for the dual"},
    {"trace", "FILE", PATH, AT(trace), 0, 0, "write each step's measures, time and errors there, as CSV"},
    {"initial", "FILE", PATH, AT(initial), 0, 0, "start from this solution file"},
    {"checkpoint", "PATH", PATH, AT(checkpoint), 0, 0, "save there, and resume from there if it exists"},
    {"checkpoint-interval", "SECONDS", REAL_FROM, AT(checkpoint_interval), 0, INFINITY,
     "between saves (default 600)"},
    {"duplicates", "refuse|sum|last", CHOICE, AT(duplicates), 0, 0, "what a position given twice means"},
    {"form", "auto|primal|dual", CHOICE, AT(form), 0, 0, "the standard form that the problem is solved in"},
    {"other-side", "off|primal|either", CHOICE, AT(other_side), 0, 0,
     "once one side is infeasible, decide whether this one is feasible"},
    {"dry-run", NULL, SWITCH, AT(dry_run), 0, 0, "print the plan, with its memory and time, and stop"},
    {"plan-ranks", "N", INTEGER, AT(plan_ranks), 1, 1e6, "a dry run for this many ranks"},
    {"node-memory", "GB", REAL, AT(node_memory_gb), 0, INFINITY, "memory of a node (default: detected)"},
    {"threads", "N", INTEGER, AT(threads), 1, 4096, "BLAS threads for each rank (default: its own cores)"},
    {"all-ranks", NULL, SWITCH, AT(plan.all_ranks), 0, 0, "use every rank, even for a small problem"},
    {"schur", "auto|dense|sparse|mumps", CHOICE, AT(plan.backend), 0, 0,
     "how the Schur complement is stored and factored"},
    {"scaling", "auto|nt|hkm", CHOICE, AT(plan.scaling), 0, 0, "the scaling of matrix blocks"},
    {"precision", "auto|double|double-double|BITS", CHOICE_OR_INTEGER, AT(plan.precision), DOUBLE_BITS + 1,
     MOST_BITS, "the arithmetic (default: as wide as the tolerance and the problem need)"},
    {"faces", "auto|off", CHOICE, AT(no_faces), 0, 0, "facial reduction"},
    {"elimination", "auto|off", CHOICE, AT(no_elimination), 0, 0,
     "of variables in presolve, and the change of form that needs it"},
    {"cliques", "auto|off", CHOICE, AT(no_cliques), 0, 0, "cutting a sparse block into its cliques"},
    {"symmetry", "auto|off", CHOICE, AT(no_symmetry), 0, 0,
     "reducing a symmetric problem to its simple blocks"},
    {"correctors", "N", INTEGER, AT(plan.correctors), 0, 20, "most eigen-split correctors in an iteration"},
    {"tile", "N", INTEGER, AT(plan.tile), 1, 4096, "ScaLAPACK's block size (default: by matrix size)"},
    {"group-order", "N", INTEGER, AT(plan.group_order), 2, INT_MAX,
     "least order of a block on several ranks (default: by cost)"},
    {0},
};

Options default_options(void) {
    return (Options){
        .tolerance = 1e-7,
        .max_iterations = AUTOMATIC,
        .time_limit = INFINITY,
        .deadline = INFINITY,
        .sizes = {INFINITY, INFINITY},
        .checkpoint_interval = 600,
        .plan_ranks = AUTOMATIC,
        .threads = AUTOMATIC,
        .plan = {.correctors = AUTOMATIC, .tile = AUTOMATIC, .group_order = AUTOMATIC},
    };
}

bool is_dry_run(const Options *options) {
    return options->dry_run || options->plan_ranks != AUTOMATIC;
}

bool wants_proof(const Options *options) {
    return options->certify || *options->proof;
}

bool is_automatic(const Options *options) {
    return options->method == 0;
}

MethodChoice method_at(const Options *options, int index) {
    return (MethodChoice){METHODS[index].method, METHODS[index].name, &options->of_methods[index],
                          options->theory};
}

int chosen_index(const Options *options) {
    return MAX(0, options->method - 1);
}

MethodChoice chosen_method(const Options *options) {
    return method_at(options, chosen_index(options));
}

int named_bits(const Options *options) {
    const int wish = options->plan.precision;
    return wish > WISH_DOUBLE_DOUBLE ? wish : (wish == WISH_DOUBLE_DOUBLE) * DOUBLE_DOUBLE_BITS;
}

static bool takes_decimals(int method) {
    return METHODS[method].method->solver->takes_decimals;
}

int method_with_digits(const Options *options) {
    const int chosen = chosen_index(options);
    for (int i = 0; i < METHOD_COUNT && options->plan.precision != WISH_DOUBLE; i++) {
        if (takes_decimals(i) && (chosen == 0 || chosen == i)) {
            return i;
        }
    }
    return NONE;
}

bool starts_with_digits(const Options *options) {
    return method_with_digits(options) != NONE &&
           (takes_decimals(chosen_index(options)) || named_bits(options) > 0 ||
            options->tolerance < BEYOND_DOUBLES);
}

Status check_options(Context *context, const Options *options) {
    const MethodChoice choice = chosen_method(options);
    const Method *method = choice.method;
    if (options->plan.scaling == WISH_HKM && method->needs.hkm == SCALING_NT) {
        return fail(context, ERROR_INPUT, "--method %s has no --scaling hkm", choice.name);
    }
    if (options->plan.backend == SCHUR_MUMPS && !HAS_MUMPS) {
        return fail(context, ERROR_INPUT, "--schur mumps needs a build with MUMPS");
    }
    if (*options->initial && method->has_own_path) {
        return fail(context, ERROR_INPUT,
                    "--method %s must start on its central path, so it takes no --initial", choice.name);
    }
    if (method_with_digits(options) == NONE && (named_bits(options) > 0 || method->solver->takes_decimals)) {
        return fail(context, ERROR_INPUT, "--method %s %s", choice.name,
                    named_bits(options) > 0 ? "has no --precision beyond double"
                                            : "needs more than --precision double");
    }
    if (choice.theory && !method->rule) {
        return fail(context, ERROR_INPUT, "--step theory needs a --method from one of the papers");
    }
    const char *complaint = method->complaint ? method->complaint(choice) : NULL;
    return complaint ? fail(context, ERROR_INPUT, "%s", complaint) : OK;
}

/* Counts through the general options and then each method's. The offset is from the start of Options. */
static Option option_at(int index) {
    for (int owner = -1, number = 0; owner < METHOD_COUNT; owner++) {
        const Option *list = owner < 0 ? OPTIONS : METHODS[owner].method->options;
        for (int i = 0; list && list[i].name; i++) {
            if (number++ == index) {
                Option option = list[i];
                option.offset += owner < 0 ? 0 : AT(of_methods) + (size_t)owner * sizeof(Settings);
                return option;
            }
        }
    }
    return (Option){0};
}

static int index_of_word(const char *words, const char *word) {
    for (int index = 0;; index++) {
        const size_t length = strcspn(words, "|");
        if (span_is((Span){words, words + length}, word)) {
            return index;
        }
        if (words[length] == '\0') {
            return -1;
        }
        words += length + 1;
    }
}

static bool parse_in_range(const Option *option, Span text, int64_t *integer) {
    return parse_integer(text, integer) && (double)*integer >= option->low &&
           (double)*integer <= option->high;
}

static Status store_value(Context *context, const Option *option, const char *value, void *field) {
    const Span text = {value, value + strlen(value)};
    int64_t integer = 0;
    double real = 0;
    switch (option->type) {
    case SWITCH:
    case CHOICE:
        integer = index_of_word(option->argument ? option->argument : "0|1", value);
        if (integer < 0) {
            return fail(context, ERROR_INPUT, "--%s must be one of %s, not '%s'", option->name,
                        option->argument ? option->argument : "0|1", value);
        }
        break;
    case CHOICE_OR_INTEGER:
        integer = strcmp(value, strrchr(option->argument, '|') + 1) == 0
                      ? -1
                      : index_of_word(option->argument, value);
        if (integer < 0 && !parse_in_range(option, text, &integer)) {
            return fail(context, ERROR_INPUT, "--%s must be one of %s, the last from %.0f to %.0f, not '%s'",
                        option->name, option->argument, option->low, option->high, value);
        }
        break;
    case INTEGER:
        if (!parse_in_range(option, text, &integer)) {
            return fail(context, ERROR_INPUT, "--%s must be a whole number from %.0f to %.0f, not '%s'",
                        option->name, option->low, option->high, value);
        }
        break;
    case REAL:
    case REAL_FROM:
        if (!parse_real(text, &real) || real >= option->high || real < option->low ||
            (real == option->low && option->type == REAL)) {
            return fail(context, ERROR_INPUT, "--%s must be a number in %c%g, %g), not '%s'", option->name,
                        option->type == REAL ? '(' : '[', option->low, option->high, value);
        }
        memcpy(field, &real, sizeof real);
        return OK;
    case PATH:
        if (strlen(value) >= PATH_MAX) {
            return fail(context, ERROR_INPUT, "the path for --%s is too long", option->name);
        }
        memcpy(field, value, strlen(value) + 1);
        return OK;
    }
    memcpy(field, &(int){(int)integer}, sizeof(int));
    return OK;
}

Status set_option(Context *context, Options *options, const char *name, const char *value) {
    if (!name) {
        return fail(context, ERROR_INPUT, "the name of the option is NULL");
    }
    Option option = option_at(0);
    for (int index = 1; option.name && strcmp(option.name, name) != 0; index++) {
        option = option_at(index);
    }
    if (!option.name) {
        return fail(context, ERROR_INPUT, "there is no option --%s", name);
    }
    if (!value && option.type != SWITCH) {
        return fail(context, ERROR_INPUT, "--%s needs a value: %s", name, option.argument);
    }
    return store_value(context, &option, value ? value : "1", (char *)options + option.offset);
}

const char *describe_option(int index, const char **argument, const char **help) {
    const Option option = option_at(index);
    if (option.name && argument) {
        *argument = option.argument;
    }
    if (option.name && help) {
        *help = option.help;
    }
    return option.name;
}
