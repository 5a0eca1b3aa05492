#include "driver/options.h"

#include "io/fields.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

typedef enum {
    SWITCH,
    INTEGER,   /* from `low` to `high`, inclusive */
    REAL,      /* strictly between them */
    REAL_FROM, /* the same, but `low` is allowed */
    CHOICE,    /* one of the words of `argument` */
    PATH,
} OptionType;

typedef struct {
    const char *name;
    const char *argument;
    OptionType type;
    size_t offset;
    double low;
    double high;
    const char *help;
} Option;

#define AT(field) offsetof(Options, field)

static const Option OPTIONS[] = {
    {"tol", "X", REAL, AT(tolerance), 0, 1, "bound on all six DIMACS errors (default 1e-7)"},
    {"method", "auto|predictor-corrector|wide|kernel|cone-affine|soc-approx|projective", CHOICE, AT(method),
     0, 0, "the algorithm"},
    {"step", "search|theory", CHOICE, AT(of_method.theory), 0, 0,
     "a practical step, or the one that the paper proves its bound for"},
    {"max-iterations", "N", INTEGER, AT(max_iterations), 0, INT_MAX,
     "limit on Newton steps (the default suits the method)"},
    {"time-limit", "SECONDS", REAL, AT(time_limit), 0, INFINITY, "limit on wall time"},
    {"solution", "FILE", PATH, AT(solution), 0, 0, "write the solution there"},
    {"json", "FILE", PATH, AT(json), 0, 0, "write the result there, for programs"},
    {"trace", "FILE", PATH, AT(trace), 0, 0, "write the method's own measures there, as CSV"},
    {"initial", "FILE", PATH, AT(initial), 0, 0, "start from this solution file"},
    {"checkpoint", "PATH", PATH, AT(checkpoint), 0, 0, "save there, and resume from there if it exists"},
    {"checkpoint-interval", "SECONDS", REAL_FROM, AT(checkpoint_interval), 0, INFINITY,
     "between saves (default 600)"},
    {"duplicates", "refuse|sum|last", CHOICE, AT(duplicates), 0, 0, "what a position given twice means"},
    {"form", "auto|primal|dual", CHOICE, AT(form), 0, 0, "the standard form that a CBF model is put in"},
    {"dry-run", NULL, SWITCH, AT(dry_run), 0, 0, "print the plan and the memory estimate, and stop"},
    {"plan-ranks", "N", INTEGER, AT(plan_ranks), 1, 1e6, "a dry run for this many ranks"},
    {"node-memory", "GB", REAL, AT(node_memory_gb), 0, INFINITY, "memory of a node (default: detected)"},
    {"threads", "N", INTEGER, AT(threads), 1, 4096, "BLAS threads for each rank (default: its own cores)"},
    {"all-ranks", NULL, SWITCH, AT(all_ranks), 0, 0, "use every rank, even for a small problem"},
    {"schur", "auto|dense|sparse|mumps", CHOICE, AT(backend), 0, 0,
     "how the Schur complement is stored and factored"},
    {"scaling", "auto|nt|hkm", CHOICE, AT(scaling), 0, 0, "the scaling of matrix blocks"},
    {"precision", "auto|double", CHOICE, AT(precision), 0, 0, "whether early factorisations may use floats"},
    {"faces", "auto|off", CHOICE, AT(faces), 0, 0, "facial reduction"},
    {"correctors", "N", INTEGER, AT(of_method.correctors), 0, 20,
     "most eigen-split correctors in an iteration"},
    {"tile", "N", INTEGER, AT(tile), 1, 4096, "ScaLAPACK's block size (default: by matrix size)"},
    {"group-order", "N", INTEGER, AT(group_order), 2, INT_MAX,
     "least order of a block on several ranks (default 400)"},
    {"tau1", "X", REAL, AT(of_method.tau1), 0, 1, "wide: the level of the eigen-split (default 0.05)"},
    {"tau2", "X", REAL, AT(of_method.tau2), 0, 1, "wide: the floor on eigenvalues (default 0.75 tau1)"},
    {"eta", "X", REAL_FROM, AT(of_method.eta), 1, INFINITY,
     "wide: the width of the neighbourhood (default 1)"},
    {"kernel", "finite|log", CHOICE, AT(of_method.logarithmic), 0, 0, "kernel: the kernel function"},
    {"update", "large|small", CHOICE, AT(of_method.small_updates), 0, 0,
     "kernel: sets the defaults of the next two"},
    {"theta", "X", REAL, AT(of_method.theta), 1e-6, 1,
     "kernel: the cut in mu (default 0.9, or 1/(2 sqrt(n)))"},
    {"threshold", "X", REAL, AT(of_method.threshold), 0, INFINITY,
     "kernel: the paper's tau (default n, or 1)"},
    {"sigma", "X", REAL_FROM, AT(of_method.sigma), 1, 700,
     "kernel: the barrier's steepness (default: eq. 26)"},
    {"beta", "X", REAL, AT(of_method.beta), 0, 1,
     "cone-affine: the cone's width, or the most that a search tries"},
    {"radius", "X", REAL, AT(of_method.radius), 0, 1,
     "soc-approx: the paper's r (default 0.9, in theory 0.5)"},
    {"side", "auto|primal|dual", CHOICE, AT(side), 0, 0, "projective: the side in question (auto: SDPA's Y)"},
    {"delta", "X", REAL, AT(of_method.delta), 0, 1,
     "projective: the least eigenvalue that counts (default 1e-6)"},
    {"epsilon", "X", REAL, AT(of_method.epsilon), 0, M_LN2,
     "projective: rescale at |Py| <= X/n (default ln(4/3))"},
};

Options default_options(void) {
    return (Options){
        .tolerance = 1e-7,
        .max_iterations = AUTOMATIC,
        .time_limit = INFINITY,
        .checkpoint_interval = 600,
        .plan_ranks = AUTOMATIC,
        .threads = AUTOMATIC,
        .tile = AUTOMATIC,
        .group_order = 400,
        .of_method = {.correctors = AUTOMATIC},
    };
}

bool is_dry_run(const Options *options) {
    return options->dry_run || options->plan_ranks != AUTOMATIC;
}

const Method *chosen_method(const Options *options) {
    static const Method *const methods[] = {&PREDICTOR_CORRECTOR, &PREDICTOR_CORRECTOR, &WIDE,      &KERNEL,
                                            &CONE_AFFINE,         &SOC_APPROX,          &PROJECTIVE};
    return methods[options->method];
}

Status check_options(Context *context, const Options *options) {
    const Method *method = chosen_method(options);
    if (method == &PREDICTOR_CORRECTOR && options->of_method.theory) {
        return fail(context, ERROR_INPUT, "--step theory needs a --method from one of the papers");
    }
    if (method != &PREDICTOR_CORRECTOR && method != &WIDE && options->scaling == 1 + SCALING_HKM) {
        return fail(context, ERROR_INPUT, "--method %s has no --scaling hkm", method->name);
    }
    if (method != &PREDICTOR_CORRECTOR && *options->initial) {
        return fail(context, ERROR_INPUT,
                    "--method %s must start on its central path, so it takes no --initial", method->name);
    }
    const char *complaint = method->complaint ? method->complaint(&options->of_method) : NULL;
    return complaint ? fail(context, ERROR_INPUT, "%s", complaint) : OK;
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
    case INTEGER:
        if (!parse_integer(text, &integer) || (double)integer < option->low ||
            (double)integer > option->high) {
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
        *(double *)field = real;
        return OK;
    case PATH:
        if (strlen(value) >= PATH_MAX) {
            return fail(context, ERROR_INPUT, "the path for --%s is too long", option->name);
        }
        memcpy(field, value, strlen(value) + 1);
        return OK;
    }
    *(int *)field = (int)integer;
    return OK;
}

Status set_option(Context *context, Options *options, const char *name, const char *value) {
    for (const Option *option = OPTIONS; option < OPTIONS + COUNT_OF(OPTIONS); option++) {
        if (strcmp(option->name, name) != 0) {
            continue;
        }
        if (!value && option->type != SWITCH) {
            return fail(context, ERROR_INPUT, "--%s needs a value: %s", name, option->argument);
        }
        return store_value(context, option, value ? value : "1", (char *)options + option->offset);
    }
    return fail(context, ERROR_INPUT, "there is no option --%s", name);
}

const char *describe_option(int index, const char **argument, const char **help) {
    if (index < 0 || index >= COUNT_OF(OPTIONS)) {
        return NULL;
    }
    *argument = OPTIONS[index].argument;
    *help = OPTIONS[index].help;
    return OPTIONS[index].name;
}
