/* The sdpmpi command. */
#include "cli/display.h"
#include "cli/launch.h"

#include <stdio.h>
#include <string.h>

enum {
    EXIT_DEFINITE = 0,
    EXIT_STOPPED_SHORT = 1,
    EXIT_CHECKPOINTED = 75,
};

static void print_help(void) {
    puts("usage: [mpirun -n RANKS] sdpmpi [options] PROBLEM [SOLUTION]\n\n"
         "Solves the cone program in PROBLEM, an SDPA, CBF or SeDuMi file, gzipped or not, or - for standard "
         "input.\n\n"
         "Options (of several words, the first is the default):");
    const char *name = NULL;
    const char *argument = NULL;
    const char *help = NULL;
    for (int index = 0; (name = sdpmpi_describe_option(index, &argument, &help)); index++) {
        const int width = printf("  --%s %s", name, argument ? argument : "");
        printf("%s%*s%s\n", width > 29 ? "\n" : "", width > 29 ? 30 : 30 - width, "", help);
    }
    puts("  --help, --version\n\n"
         "Exit code: 0 a definite answer; 1 stopped short of one; 2 bad usage or input;\n"
         "3 out of memory, or a file cannot be written; 75 stopped with a checkpoint saved.");
}

static bool takes_value(const char *wanted) {
    const char *name = NULL;
    const char *argument = NULL;
    const char *help = NULL;
    for (int index = 0; (name = sdpmpi_describe_option(index, &argument, &help)); index++) {
        if (strcmp(name, wanted) == 0) {
            return argument != NULL;
        }
    }
    return false;
}

/* Returns the complaint, or NULL. */
static const char *apply_arguments(sdpmpi_solver *solver, int argc, char **argv, const char **problem) {
    int files = 0;
    bool options_ended = false;
    for (int i = 1; i < argc; i++) {
        char *argument = argv[i];
        int error = SDPMPI_OK;
        if (!options_ended && strcmp(argument, "--") == 0) {
            options_ended = true;
        } else if (!options_ended && argument[0] == '-' && argument[1] != '\0') {
            char *name = argument + (argument[1] == '-' ? 2 : 1);
            char *value = strchr(name, '=');
            if (value) {
                *value++ = '\0';
            } else if (takes_value(name) && i + 1 < argc) {
                value = argv[++i];
            }
            error = sdpmpi_set_option(solver, name, value);
        } else if (++files == 1) {
            *problem = argument;
        } else if (files == 2) {
            error = sdpmpi_set_option(solver, "solution", argument);
        } else {
            return "too many files: give a PROBLEM and at most one SOLUTION";
        }
        if (error != SDPMPI_OK) {
            return sdpmpi_error(solver);
        }
    }
    return files == 0 ? "no PROBLEM file is given" : NULL;
}

static int exit_code_of(const sdpmpi_solver *solver) {
    static const char *const definite[] = {"optimal",           "primal_infeasible", "dual_infeasible",
                                           "strictly_feasible", "no_interior",       "planned"};
    for (size_t i = 0; i < sizeof definite / sizeof *definite; i++) {
        if (strcmp(sdpmpi_status(solver), definite[i]) == 0) {
            return EXIT_DEFINITE;
        }
    }
    return sdpmpi_get(solver, "checkpoint_saved") == 1 ? EXIT_CHECKPOINTED : EXIT_STOPPED_SHORT;
}

static int run(sdpmpi_solver *solver, MPI_Comm comm, bool speaks, int argc, char **argv) {
    (void)comm;
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        const bool help = strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0;
        if (help || strcmp(argv[i], "--version") == 0) {
            if (speaks && help) {
                print_help();
            } else if (speaks) {
                printf("sdpmpi %s\n", sdpmpi_version());
            }
            return EXIT_DEFINITE;
        }
    }
    const char *problem = NULL;
    const char *complaint = apply_arguments(solver, argc, argv, &problem);
    if (complaint) {
        if (speaks) {
            fprintf(stderr, "sdpmpi: %s (see sdpmpi --help)\n", complaint);
        }
        return SDPMPI_ERROR_INPUT;
    }
    static Display display;
    display_log(solver, &display);
    sdpmpi_keep_y(solver, 0);
    int error = sdpmpi_read(solver, problem);
    if (error == SDPMPI_OK) {
        error = sdpmpi_solve(solver);
    }
    if (error != SDPMPI_OK && speaks) {
        fprintf(stderr, "sdpmpi: %s\n", sdpmpi_error(solver));
    }
    return error != SDPMPI_OK ? error : exit_code_of(solver);
}

int main(int argc, char **argv) {
    return launch(run, argc, argv);
}
