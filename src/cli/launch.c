#include "cli/launch.h"

#include "cli/environment.h"

#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t signalled;

static void note_signal(int number) {
    (void)number;
    signalled = 1;
}

static int was_signalled(void *user) {
    (void)user;
    sigset_t pending;
    return signalled || (sigpending(&pending) == 0 && sigismember(&pending, SIGTERM));
}

int set_number(sdpmpi_solver *solver, const char *option, double value) {
    char text[32];
    snprintf(text, sizeof text, "%.17g", value);
    return sdpmpi_set_option(solver, option, text);
}

int limit_iterations(sdpmpi_solver *solver, double limit) {
    if (limit == 100) {
        return SDPMPI_OK;
    }
    /* The originals count Newton steps, and a trial's cheap steps would use the limit up. */
    const int error = sdpmpi_set_option(solver, "method", "predictor-corrector");
    return error ? error : set_number(solver, "max-iterations", limit);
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

void start_up(int *argc, char ***argv) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    action.sa_flags |= SA_RESETHAND; /* a second interrupt ends the program at once */
    sigaction(SIGINT, &action, NULL);
    /* While METIS runs, it takes SIGTERM for an error of its own. So that one is left pending, in this thread
     * and all later ones. */
    sigset_t terminate;
    sigemptyset(&terminate);
    sigaddset(&terminate, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &terminate, NULL);
    signal(SIGXFSZ, SIG_IGN); /* a file size limit becomes a write error, with a message */

    shorten_start_up();
    int provided = 0;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
}

int run_front_end(FrontEnd *front_end, MPI_Comm comm, int argc, char **argv) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    int code = SDPMPI_ERROR_RESOURCE;
    sdpmpi_solver *solver = sdpmpi_create(comm);
    if (solver) {
        sdpmpi_set_stop(solver, was_signalled, NULL);
        code = front_end(solver, comm, rank == 0, argc, argv);
    } else if (rank == 0) {
        fputs("sdpmpi: out of memory\n", stderr);
    }
    sdpmpi_destroy(solver);
    fflush(stdout);
    return code;
}

int launch(FrontEnd *front_end, int argc, char **argv) {
    if (is_only_task() && has_callers_launch()) { /* That is so in the shell of `srun --pty`. */
        forget_launch();
    }
    start_up(&argc, &argv);
    const int code = run_front_end(front_end, MPI_COMM_WORLD, argc, argv);
    MPI_Finalize();
    return code;
}
