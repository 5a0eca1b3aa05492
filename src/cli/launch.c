#include "cli/launch.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static volatile sig_atomic_t signalled;

static void note_signal(int number) {
    (void)number;
    signalled = 1;
}

static int was_signalled(void *user) {
    (void)user;
    return signalled;
}

void print_line(const char *line, void *user) {
    (void)user;
    puts(line);
    fflush(stdout);
}

int set_number(sdpmpi_solver *solver, const char *option, double value) {
    char text[32];
    snprintf(text, sizeof text, "%.17g", value);
    return sdpmpi_set_option(solver, option, text);
}

int limit_iterations(sdpmpi_solver *solver, double limit) {
    return limit == 100 ? SDPMPI_OK : set_number(solver, "max-iterations", limit);
}

bool is_feasible(const sdpmpi_solver *solver, int side, double bound) {
    double errors[6];
    get_dimacs(solver, errors);
    return errors[2 * side - 2] <= bound && errors[2 * side - 1] <= bound &&
           sdpmpi_get(solver, side == 1 ? "own_term1" : "own_term2") <= bound;
}

void get_dimacs(const sdpmpi_solver *solver, double errors[6]) {
    for (char name[] = "dimacs1"; name[6] <= '6'; name[6]++) {
        errors[name[6] - '1'] = sdpmpi_get(solver, name);
    }
}

static bool is_alone(void) {
    return !getenv("OMPI_COMM_WORLD_SIZE") && !getenv("PMIX_RANK") && !getenv("PMI_RANK");
}

/* Open MPI spends a good part of a second probing for network hardware, and more on starting a daemon for
 * a lone process. Neither is of use on one node. The user's own settings are left alone. */
static void shorten_start_up(void) {
    const char *ranks = getenv("OMPI_COMM_WORLD_SIZE");
    const char *local_ranks = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
    const bool alone = is_alone();
    if (alone) {
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
        setenv("OMPI_MCA_btl", "self", 0);
    }
    if (alone || (ranks && local_ranks && strcmp(ranks, local_ranks) == 0)) {
        setenv("OMPI_MCA_pml", "ob1", 0);
    }
}

int launch(FrontEnd *front_end, int argc, char **argv) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    action.sa_flags |= SA_RESETHAND; /* a second interrupt ends the program at once */
    sigaction(SIGINT, &action, NULL);
    signal(SIGXFSZ, SIG_IGN); /* a file size limit becomes a write error, with a message */

    shorten_start_up();
    int provided = 0;
    int rank = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    int code = SDPMPI_ERROR_RESOURCE;
    sdpmpi_solver *solver = sdpmpi_create(MPI_COMM_WORLD);
    if (solver) {
        sdpmpi_set_stop(solver, was_signalled, NULL);
        code = front_end(solver, rank == 0, argc, argv);
    } else if (rank == 0) {
        fputs("sdpmpi: out of memory\n", stderr);
    }
    sdpmpi_destroy(solver);
    fflush(stdout);
    MPI_Finalize();
    return code;
}

/* Clients take anything on standard error as a failure, so mpirun must keep quiet about exit codes. */
int launch_stand_in(FrontEnd *front_end, int argc, char **argv) {
    char *ranks = getenv("SDPMPI_RANKS");
    char self[PATH_MAX] = "";
    if (!ranks || !*ranks || strcmp(ranks, "1") == 0 || !is_alone() ||
        readlink("/proc/self/exe", self, sizeof self - 1) < 0) {
        return launch(front_end, argc, argv);
    }
    char *head[] = {"mpirun",
                    "--quiet",
                    "--allow-run-as-root",
                    "--oversubscribe",
                    "--mca",
                    "odls_base_sigkill_timeout",
                    "0",
                    "-n",
                    ranks,
                    self};
    const size_t count = sizeof head / sizeof *head;
    char **command = calloc(count + (size_t)argc, sizeof *command);
    if (command) {
        memcpy(command, head, sizeof head);
        memcpy(command + count, argv + 1, ((size_t)argc - 1) * sizeof *command);
        execvp(command[0], command);
        free(command);
    }
    perror("SDPMPI_RANKS is set, but mpirun cannot be started");
    return 126;
}
