/* A stand-in for the csdp command: its arguments, param.csdp, output lines and exit codes. */
#include "cli/stand_in.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    SOLVED = 0,
    NO_X = 1,
    NO_Y = 2,
    REDUCED_ACCURACY = 3,
    ITERATION_LIMIT = 4,
    NO_PROGRESS = 7,
    SIGNALLED = 10,
    BAD_USAGE = 200,
    BAD_PROBLEM = 201,
    BAD_INITIAL_POINT = 202,
    CANNOT_WRITE = 204,
    NO_MEMORY = 205,
};

static const double REDUCTION = 1000; /* Reduced accuracy is the tolerance times this. */

typedef struct {
    double axtol;
    double atytol;
    double objtol;
    double maxiter;
    double printlevel;
} Parameters;

/* CSDP's other keys tune its own algorithm, and are ignored. */
static Parameters read_parameters(void) {
    Parameters parameters = {1e-8, 1e-8, 1e-8, 100, 1};
    const struct {
        const char *key;
        double *value;
    } keys[] = {{"axtol", &parameters.axtol},
                {"atytol", &parameters.atytol},
                {"objtol", &parameters.objtol},
                {"maxiter", &parameters.maxiter},
                {"printlevel", &parameters.printlevel}};
    FILE *file = fopen("param.csdp", "r");
    char line[1024];
    while (file && fgets(line, sizeof line, file)) {
        char key[32];
        char value[64];
        const bool is_setting = sscanf(line, " %31[A-Za-z] = %63s", key, value) == 2;
        for (size_t i = 0; is_setting && i < sizeof keys / sizeof *keys; i++) {
            *keys[i].value = strcasecmp(key, keys[i].key) == 0 ? strtod(value, NULL) : *keys[i].value;
        }
    }
    if (file) {
        fclose(file);
    }
    return parameters;
}

/* CSDP's primal is the SDPA file's dual. */
static void print_iteration(const sdpmpi_progress *at, void *user) {
    (void)user;
    printf("Iter: %2d Ap: %.2e Pobj: % .7e Ad: %.2e Dobj: % .7e \n", (int)at->iteration, at->dual_step,
           at->dual_objective, at->primal_step, at->primal_objective);
    fflush(stdout);
}

static int exit_code_of(const sdpmpi_solver *solver, const double *errors, double tolerance) {
    const char *status = sdpmpi_status(solver);
    const double bound = REDUCTION * tolerance;
    const bool near = is_feasible(solver, 1, bound) && is_feasible(solver, 2, bound) &&
                      fabs(errors[4]) < bound && fabs(errors[5]) < bound;
    if (strcmp(status, "optimal") == 0) {
        return SOLVED;
    }
    if (strstr(status, "infeasible")) {
        return status[0] == 'd' ? NO_X : NO_Y;
    }
    if (strcmp(status, "interrupted") == 0) {
        return SIGNALLED;
    }
    return near ? REDUCED_ACCURACY : (strcmp(status, "iteration_limit") == 0 ? ITERATION_LIMIT : NO_PROGRESS);
}

static void print_result(const sdpmpi_solver *solver, int code, const double *e) {
    if (code == NO_X || code == NO_Y) {
        printf("Success: SDP is %s infeasible\n", code == NO_X ? "primal" : "dual");
        printf(code == NO_X ? "Certificate of primal infeasibility: a'*y=-1.00000e+00, ||A'(y)-Z||=%.5e\n"
                            : "Certificate of dual infeasibility: tr(CX)=1.00000e+00, ||A(X)||=%.5e\n",
               sdpmpi_get(solver, "ray_violation"));
        return;
    }
    if (code == SOLVED || code == REDUCED_ACCURACY) {
        puts(code == SOLVED ? "Success: SDP solved" : "Partial Success: SDP solved with reduced accuracy");
    } else {
        printf("Failure: return code is %d \n", code);
    }
    printf("Primal objective value: %.7e \nDual objective value: %.7e \n",
           sdpmpi_get(solver, "dual_objective"), sdpmpi_get(solver, "primal_objective"));
    printf("Relative primal infeasibility: %.2e \nRelative dual infeasibility: %.2e \n", e[0], e[2]);
    printf("Real Relative Gap: %.2e \nXZ Relative Gap: %.2e \n", e[4], e[5]);
    printf("DIMACS error measures: %.2e %.2e %.2e %.2e %.2e %.2e\n", e[0], e[1], e[2], e[3], e[4], e[5]);
}

static int give_up(const sdpmpi_solver *solver, bool speaks, int code_for_bad_input) {
    if (speaks) {
        printf("Giving up: %s\n", sdpmpi_error(solver));
    }
    switch (sdpmpi_error_kind(solver)) {
    case SDPMPI_KIND_INPUT:
        return code_for_bad_input;
    case SDPMPI_KIND_WRITE:
        return CANNOT_WRITE;
    default:
        return NO_MEMORY;
    }
}

/* Where the optimum is not attained, the iterates can run so far out that every equation holds only relative
 * to its terms. A looser solve stops before that. Provers such as Coq round the point, and need no more. */
static int try_reduced_accuracy(sdpmpi_solver *solver, double tolerance) {
    const double bound = fmin(REDUCTION * tolerance, 0.1);
    const bool ran_far = fmax(sdpmpi_get(solver, "own_term1"), sdpmpi_get(solver, "own_term2")) <= tolerance;
    if (!ran_far || set_number(solver, "tol", bound) != SDPMPI_OK || sdpmpi_solve(solver) != SDPMPI_OK) {
        return NO_PROGRESS;
    }
    return strcmp(sdpmpi_status(solver), "optimal") == 0 ? REDUCED_ACCURACY : NO_PROGRESS;
}

static int run(sdpmpi_solver *solver, MPI_Comm comm, bool speaks, int argc, char **argv) {
    Parameters parameters = speaks ? read_parameters() : (Parameters){0};
    MPI_Bcast(&parameters, sizeof parameters, MPI_BYTE, 0, comm);
    const bool verbose = speaks && parameters.printlevel >= 1;
    if (verbose) {
        printf("CSDP 6.2.0 as served by sdpmpi %s\n", sdpmpi_version());
    }
    if (argc < 2 || argc > 4) {
        if (speaks) {
            puts("Usage: csdp <input problem> [<final solution>] [<initial solution>]");
        }
        return BAD_USAGE;
    }
    const double tolerance = fmin(fmin(parameters.axtol, parameters.atytol), fmin(parameters.objtol, 0.1));
    int error = set_number(solver, "tol", tolerance);
    error = error ? error : limit_iterations(solver, floor(parameters.maxiter));
    error = error ? error : sdpmpi_set_option(solver, "solution", argc > 2 ? argv[2] : "");
    error = error ? error : sdpmpi_set_option(solver, "initial", argc > 3 ? argv[3] : "");
    if (error) {
        return give_up(solver, speaks, BAD_USAGE);
    }
    sdpmpi_set_progress(solver, verbose ? print_iteration : NULL, NULL);
    if (sdpmpi_read(solver, argv[1]) != SDPMPI_OK) {
        return give_up(solver, speaks, BAD_PROBLEM);
    }
    if (sdpmpi_solve(solver) != SDPMPI_OK) {
        return give_up(solver, speaks, BAD_INITIAL_POINT);
    }
    double errors[6];
    get_dimacs(solver, errors);
    int code = exit_code_of(solver, errors, tolerance);
    if (code == NO_PROGRESS) {
        code = try_reduced_accuracy(solver, tolerance);
        get_dimacs(solver, errors);
    }
    if (verbose) {
        print_result(solver, code, errors);
    }
    return code;
}

int main(int argc, char **argv) {
    return launch_stand_in(run, "csdp", argc, argv);
}
