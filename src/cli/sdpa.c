/* A stand-in for the sdpa command: its two forms of arguments, param.sdpa, and its output. */
#include "cli/display.h"
#include "cli/sdpa_report.h"
#include "cli/stand_in.h"
#include "io/output.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *data;
    const char *output;
    const char *initial;
    const char *parameters;
    const char *threads;
    bool must_have_parameters;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    const bool positional = argc > 1 && argv[1][0] != '-';
    Arguments arguments = {.parameters = positional ? "param.sdpa" : NULL};
    const char **files[] = {&arguments.data, &arguments.output, &arguments.initial};
    const struct {
        const char *flag;
        const char **value;
    } flags[] = {{"-ds", files[0]},
                 {"-dd", files[0]},
                 {"-o", files[1]},
                 {"-is", files[2]},
                 {"-id", files[2]},
                 {"-p", &arguments.parameters},
                 {"-numThreads", &arguments.threads}};
    for (int i = 1; i < argc; i++) {
        if (positional && i <= 3 && argv[i][0] != '-' && argv[i - 1][0] != '-') {
            *files[i - 1] = argv[i];
        }
        for (size_t k = 0; k < sizeof flags / sizeof *flags && i + 1 < argc; k++) {
            *flags[k].value = strcmp(argv[i], flags[k].flag) == 0 ? argv[i + 1] : *flags[k].value;
        }
        arguments.must_have_parameters |= strcmp(argv[i], "-p") == 0;
        if (strcmp(argv[i], "-pt") == 0) { /* its presets tune SDPA's own algorithm */
            arguments.parameters = NULL;
        }
    }
    return arguments;
}

typedef struct {
    bool readable;
    double iterations; /* 0 for sdpmpi's own limit */
    double gap;
    double feasibility;
    double bits; /* This is SDPA-GMP's precision, or 0. */
    Formats formats;
} Parameters;

/* Only a format for exactly one double is safe to hand to printf. GMP's formats have an F before their
 * letter. */
static void take_format(const char *word, char *format) {
    const char *end = word + 1 + strspn(word + 1, "+- #");
    end += strspn(end, "0123456789");
    end += *end == '.' ? 1 + strspn(end + 1, "0123456789") : 0;
    const char *letter = end + (*end == 'l' || (*end == 'F' && end[1]));
    if (word[0] == '%' && *letter && strchr("eEfFgG", *letter) && !letter[1]) {
        snprintf(format, FORMAT_LENGTH, "%.*s%c", (int)(end - word), word, *letter);
    } else if (strcmp(word, "NOPRINT") == 0) {
        format[0] = '\0';
    }
}

/* The meaning of a line is its place. The lines between those read here tune SDPA's own algorithm. SDPA-GMP
 * has one more, before the formats. */
static Parameters read_parameters(const char *path) {
    FILE *file = path ? fopen(path, "r") : NULL;
    Parameters parameters = {file || !path, 0, 1e-7,
                             1e-7,          0, {ALL_DIGITS, ALL_DIGITS, ALL_DIGITS, ALL_DIGITS}};
    double *numbers[10] = {&parameters.iterations, &parameters.gap, [9] = &parameters.feasibility};
    Formats *f = &parameters.formats;
    char *formats[] = {f->x_vector, f->x_matrix, f->y_matrix, f->summary};
    char line[4096];
    char word[FORMAT_LENGTH];
    for (int place = 0; file && place < 14 && fgets(line, sizeof line, file);) {
        if (sscanf(line, "%31s", word) != 1) {
            continue;
        }
        if (place == 10 && isdigit((unsigned char)*word)) {
            parameters.bits = strtod(word, NULL);
            continue;
        }
        if (place >= 10) {
            take_format(word, formats[place - 10]);
        } else if (numbers[place]) {
            *numbers[place] = strtod(word, NULL);
        }
        place++;
    }
    if (file) {
        fclose(file);
    }
    return parameters;
}

static int read_problem(sdpmpi_solver *solver, MPI_Comm comm, const Arguments *arguments,
                        const Parameters *parameters) {
    int ranks = 0;
    MPI_Comm_size(comm, &ranks);
    int error = set_number(solver, "tol", fmin(fmin(parameters->gap, parameters->feasibility), 0.1));
    error = error || parameters->iterations == 0 ? error : limit_iterations(solver, parameters->iterations);
    error =
        error || parameters->bits <= DBL_MANT_DIG ? error : set_number(solver, "precision", parameters->bits);
    error = error ? error : sdpmpi_set_option(solver, "other-side", "either");
    error = error || !arguments->initial ? error : sdpmpi_set_option(solver, "initial", arguments->initial);
    error = error || !arguments->threads || ranks > 1
                ? error
                : sdpmpi_set_option(solver, "threads", arguments->threads);
    error = error ? error : sdpmpi_set_option(solver, "duplicates", "last"); /* SDPA has this rule. */
    /* Reading checks the paths of outputs, although this one gets SDPA's layout and not a solution file. */
    error = error ? error : sdpmpi_set_option(solver, "solution", arguments->output);
    error = error ? error : sdpmpi_read(solver, arguments->data);
    return error ? error : sdpmpi_set_option(solver, "solution", "");
}

static bool is_real_sdp(const sdpmpi_solver *solver) {
    int cone = 0;
    for (int64_t block = 0; sdpmpi_get_order(solver, block, &cone) >= 0; block++) {
        if (cone != SDPMPI_NONNEGATIVE && cone != SDPMPI_SEMIDEFINITE) {
            return false;
        }
    }
    return true;
}

static bool agreed(MPI_Comm comm, bool on_rank_0) {
    int flag = on_rank_0;
    MPI_Bcast(&flag, 1, MPI_INT, 0, comm);
    return flag;
}

/* Both return the complaint, or NULL. An older output stays until the new one is whole. */
static const char *write_output(sdpmpi_solver *solver, MPI_Comm comm, bool speaks, const Arguments *arguments,
                                const Parameters *parameters, double start) {
    Context context = {.comm = MPI_COMM_SELF, .size = 1};
    Output output = {.context = &context};
    if (speaks) {
        print_summary(stdout, solver, &parameters->formats, parameters->feasibility);
        output_open(&context, arguments->output, &output);
    }
    FILE *file = output.file;
    if (file) {
        fprintf(file, "SDPA as served by sdpmpi %s\ndata      is %s\n", sdpmpi_version(), arguments->data);
        print_summary(file, solver, &parameters->formats, parameters->feasibility);
    }
    const int error = print_solution(file, solver, comm, &parameters->formats);
    if (file &&
        (error || fprintf(file, "    main loop time = %f\n", MPI_Wtime() - start) < 0 || ferror(file))) {
        output_fail(&output);
    }
    const bool is_written = agreed(comm, output_close(&output) == OK);
    if (error) {
        return *sdpmpi_error(solver) ? sdpmpi_error(solver) : "out of memory";
    }
    return is_written ? NULL : "cannot write the output file";
}

static const char *solve(sdpmpi_solver *solver, MPI_Comm comm, bool speaks, const Arguments *arguments) {
    Parameters parameters = read_parameters(speaks ? arguments->parameters : NULL);
    MPI_Bcast(&parameters, sizeof parameters, MPI_BYTE, 0, comm);
    if (!parameters.readable && arguments->must_have_parameters) {
        return "cannot open the parameter file";
    }
    if (read_problem(solver, comm, arguments, &parameters) != SDPMPI_OK) {
        return sdpmpi_error(solver);
    }
    if (!is_real_sdp(solver)) {
        return "SDPA's output has no place for this problem's cones; use sdpmpi";
    }
    const double start = MPI_Wtime();
    static Display display;
    display_log(solver, &display);
    if (sdpmpi_solve(solver) != SDPMPI_OK) {
        return sdpmpi_error(solver);
    }
    return write_output(solver, comm, speaks, arguments, &parameters, start);
}

static int run(sdpmpi_solver *solver, MPI_Comm comm, bool speaks, int argc, char **argv) {
    const Arguments arguments = parse_arguments(argc, argv);
    if (speaks) {
        printf("SDPA as served by sdpmpi %s\n", sdpmpi_version());
    }
    if (argc == 2 && strcmp(argv[1], "--version") == 0) {
        return EXIT_SUCCESS;
    }
    const char *complaint =
        arguments.data && arguments.output
            ? solve(solver, comm, speaks, &arguments)
            : "usage: sdpa DATA OUTPUT [INITIAL], or sdpa -ds DATA -o OUTPUT [-is INITIAL] [-p PARAMETERS]";
    if (complaint && speaks) {
        fprintf(stderr, "sdpa: %s\n", complaint);
    }
    return complaint ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv) {
    return launch_stand_in(run, "sdpa", argc, argv);
}
